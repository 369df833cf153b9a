"""Where scam will not give ASAP3's estimates or reference points, and why."""

import math

import numpy as np

from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapFleet, AsapIndex
from scam.importers.draft import Draft

# ASAP3's bounds: the first year's F, and each change in F, are within this factor of 1.
_F_RANGE = math.exp(15)
_LARGEST_CATCHABILITY = math.exp(5)
# The stock's size is not known before the fit. A bound within this factor of binding is named.
_MARGIN = 10.0


def _note_catches(file: AsapFile, fleet: AsapFleet, draft: Draft) -> None:
    total, idle = fleet.catch.total, fleet.idle_years
    theirs = (
        "ASAP3 cannot, so it bends the rest of its fit to come nearer to a zero catch. In files "
        "compared, that moved SSB up or down, by anything from 4% to over tenfold."
        if fleet.catch.total_lambda
        else "ASAP3 estimates it from the other data, since the catch has a lambda of 0."
    )
    draft.note_years(
        "SSB, F, recruits, reference points and the objective will differ from ASAP3's, in all "
        "years, because the catch is zero for {}. scam sets F to 0 there. " + theirs,
        fleet.name,
        idle,
        summary="SSB, F and reference points differ from ASAP3's, which cannot set F to 0 in "
        "years of zero catch ({}).",
    )
    largest = max(other.catch.total.max() for other in file.fleets)
    beside = np.maximum(np.append(largest, total[:-1]), np.append(total[1:], 0))
    draft.note_years(
        "SSB and F may differ from ASAP3's, because the catch is almost zero for {}. ASAP3's "
        "bounds on F may not let it fit so small a catch; scam's do.",
        fleet.name,
        (total > 0) & (total * _F_RANGE < beside * _MARGIN),
        summary="SSB and F may differ from ASAP3's, whose bounds on F hinder it from fitting a "
        "catch of almost zero ({}).",
    )
    for owner, series in [(fleet.name, fleet.catch), (f"{fleet.name}'s discards", fleet.discards)]:
        draft.note_years(
            "A negative total is taken as missing for {}. ASAP3 takes its logarithm, and so "
            "cannot fit the file at all.",
            owner,
            series.total < 0,
            summary="Negative catches in the ASAP3 file are taken as missing ({}).",
        )
    if fleet.discards.total_lambda > 0 and fleet.release_mortality > 0:
        released = fleet.proportion_released[:, fleet.catch.covered].any(axis=1)
        draft.note_years(
            "The discards of {} are 0 although fish are released. As in ASAP3 the zero is fitted, "
            "and pulls F down hard. If it means that there is no value, leave the cell blank.",
            fleet.name,
            released & (fleet.discards.total == 0) & ~idle,
        )


def _is_level(file: AsapFile, fleet: AsapFleet) -> bool:
    """Whether a fleet's F in the last year is sure to be the same at every age of the mean F."""
    ages = slice(file.mean_f_first_age - 1, file.mean_f_last_age)
    block = file.blocks[fleet.blocks[-1]]
    rows = block.parameters[ages]
    if len(file.ages[ages]) == 1 or fleet.idle_years[-1]:
        return True
    dying = 1 - fleet.proportion_released[-1, ages] * (1 - fleet.release_mortality)
    is_fixed = block.form == "by_age" and all(row.phase <= 0 for row in rows)
    return is_fixed and np.ptp(dying * [row.guess for row in rows]) == 0


def _note_reference_points(file: AsapFile, draft: Draft) -> None:
    if not any(fleet.directed for fleet in file.fleets):
        draft.note(
            "The file marks no fleet as directed, which leaves ASAP3 without reference points. "
            "Here all fleets count as directed."
        )
        return
    weighting = file.mean_f_weighting
    if weighting != "unweighted" and not all(_is_level(file, fleet) for fleet in file.fleets):
        draft.note(
            "F0.1, F30%, F40%, Fmax and F_MSY will differ from ASAP3's, by up to 7% in files "
            f"compared, because mean F is weighted by {weighting}. scam weights each point as it "
            "does the last year's F. ASAP3 weights each age by one year's survival, not "
            "accumulated over ages. Yearly F, MSY and F / F_MSY are not affected.",
            summary="The F reference points differ from ASAP3's, which weights the ages in "
            "another way.",
        )
    for fleet in file.fleets:
        if fleet.directed or fleet.idle_years[-1]:
            continue
        draft.note(
            "F0.1, F30%, F40%, Fmax and F_MSY will be lower than ASAP3's, which adds the last "
            "year's mean F of fleets that are not directed ({}). scam's points, and the F that it "
            "compares with them, are those of the directed fleets alone.",
            fleet.name,
            summary="The F reference points are lower than ASAP3's, which include the F of "
            "fleets that are not directed ({}).",
        )
        if fleet.release_mortality > 0 and fleet.proportion_released[-1].any():
            draft.note(
                "MSY, its SSB, F / F_MSY and the F reference points will differ from ASAP3's, "
                "which leaves out of its equilibrium the dead discards of fleets that are not "
                "directed ({}). scam counts them, so its MSY is lower.",
                fleet.name,
                summary="MSY is lower than ASAP3's, which ignores the discards of {}.",
            )


def _has_fixed_values(file: AsapFile) -> bool:
    tables = [file.blocks[number] for fleet in file.fleets for number in set(fleet.blocks)]
    tables += [index.selectivity for index in file.used_indices if index.linked_fleet is None]
    rows = [file.fleets[0].first_f, file.first_numbers, file.scaler, file.steepness]
    rows += [index.catchability for index in file.used_indices]
    rows += [row for table in tables for row in table.parameters]
    return any(row.phase <= 0 for row in rows)


def _outweighs_catch(file: AsapFile, index: AsapIndex) -> bool:
    """Whether an index is so large beside the catch that q may pass ASAP3's bound."""
    catch = sum(np.maximum(fleet.catch.total, 0).mean() for fleet in file.fleets)
    if index.total_units == "numbers":
        weights = np.maximum(file.weight_matrices[file.total_catch_weight_matrix], 0)
        catch /= weights.mean() or 1.0
    values = index.total[index.total > 0]
    return bool(len(values) and values.mean() > _LARGEST_CATCHABILITY * catch)


def _note_settings(file: AsapFile, draft: Draft) -> None:
    if file.maximum_f <= 0:
        draft.note(
            f"A maximum F of {file.maximum_f:g} is taken as no maximum. ASAP3 penalises every "
            "year's F for exceeding it, so its F will be lower and its SSB higher.",
            summary="SSB, F and reference points differ from ASAP3's, which penalises all fishing "
            f"for exceeding a maximum F of {file.maximum_f:g}.",
        )
    if file.ignore_guesses and _has_fixed_values(file):
        draft.note(
            "The file tells ASAP3 to ignore its guesses, so ASAP3 takes even the fixed values from "
            "a .pin file or from its own defaults. Here they come from the guesses. SSB, F and "
            "reference points will differ unless a .pin file held the same values.",
            summary="SSB, F and reference points may differ from ASAP3's, which was told to ignore "
            "the fixed values that are used here.",
        )
    for index in file.used_indices:
        if index.catchability.phase > 0 and _outweighs_catch(file, index):
            draft.note(
                "The values of {} are very large beside the catch. ASAP3 holds catchability below "
                f"{_LARGEST_CATCHABILITY:.0f} and scam does not, so if scam's estimate is above "
                "that, SSB, F and reference points will differ.",
                index.name,
                summary="The results differ from ASAP3's if the catchability of {} is above "
                f"{_LARGEST_CATCHABILITY:.0f}, which is ASAP3's bound.",
            )


def note_differences(file: AsapFile, draft: Draft) -> None:
    """Say which results will not be ASAP3's because of the catches and settings in ``file``."""
    for fleet in file.fleets:
        _note_catches(file, fleet, draft)
    _note_settings(file, draft)
    _note_reference_points(file, draft)
