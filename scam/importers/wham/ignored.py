"""What an ASAP3 file says that WHAM does not heed."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapParameter, AsapSeries
from scam.importers.draft import Draft

_IGNORED = "WHAM ignores "


def _parameters(file: AsapFile) -> Iterator[tuple[str, AsapParameter]]:
    """All but those of selectivity and the stock-recruit curve, each with its name."""
    yield "the first year's numbers", file.first_numbers
    yield "the recruitment deviations", file.recruitment_deviations
    for fleet in file.fleets:
        yield f"the first F of {fleet.name}", fleet.first_f
        yield f"the changes in F of {fleet.name}", fleet.f_deviations
    for index in file.used_indices:
        yield f"the catchability of {index.name}", index.catchability


def _note_estimation(file: AsapFile, draft: Draft) -> None:
    draft.note(
        _IGNORED + "the stock-recruit curve and its penalty, the recruitment CVs, the maximum F, "
        "the order of the phases, the flag for constants, the guesses of numbers, F and "
        "catchability, and any projection or MCMC. Each year's recruits and F are free parameters."
    )
    penalised = [name for name, row in _parameters(file) if row.is_penalised]
    tables = {f"block {number}": block for number, block in enumerate(file.blocks, 1)}
    tables |= {index.name: index.selectivity for index in file.used_indices}
    for name, table in tables.items():
        penalised += [f"the selectivity of {name}"] * any(p.is_penalised for p in table.parameters)
    totals = [(fleet.name, fleet.catch) for fleet in file.fleets]
    totals += [(index.name, index) for index in file.used_indices]
    cases = {
        "every prior and penalty, here on {}.": penalised,
        "the phases that fix {}, so they are estimated.": [
            name for name, row in _parameters(file) if row.phase <= 0
        ],
        "the lambdas of {}, so those totals have full weight.": [
            f"{name} ({series.total_lambda:g})"
            for name, series in totals
            if series.total_lambda != 1
        ],
        "ASAP3's random walk in the catchability of {}.": [
            index.name for index in file.used_indices if index.catchability_deviations.phase > 0
        ],
    }
    for text, places in cases.items():
        if places:
            draft.note(_IGNORED + text, *places)


def _note_data(file: AsapFile, draft: Draft) -> None:
    for fleet in file.fleets:
        if (fleet.discards.total > 0).any() or fleet.proportion_released.any():
            text = (
                _IGNORED + "discards and the proportions released, so the catch of {} is that of "
            )
            text += "the catch table alone. Add any dead discards to it."
            draft.note(text, fleet.name, summary="The discards of {} are left out, as in WHAM.")
        if not fleet.directed:
            text = "which fleets are directed; to hold the F of {} in advice, see fixed_fleets."
            draft.note(_IGNORED + text, fleet.name)
    for name, series in [(f.name, f.catch) for f in file.fleets] + [
        (i.name, i) for i in file.used_indices
    ]:
        if not series.covered.all():
            text = "first and last ages, so {} cover every age whose selectivity is not fixed at 0."
            draft.note(_IGNORED + text, f"{name} ({series.first_age}-{series.last_age})")
    for index in file.indices:
        if not index.used:
            draft.note("Indices that are switched off are left out: {}.", index.name)
        elif index.linked_fleet is not None:
            text = "an index's link to a fleet, so the selectivity of {} is its own."
            draft.note(_IGNORED + text, index.name)
    if file.unused_blocks:
        blocks = (f"block {number + 1}" for number in file.unused_blocks)
        draft.note("Selectivity that no year uses is left out: {}.", *blocks)
    if file.maturity_is_fecundity:
        text = _IGNORED + "the fecundity option, so spawning biomass is maturity times weight."
        draft.note(text, summary=text)
    if file.mean_f_weighting != "unweighted":
        draft.note(_IGNORED + f"the weighting of mean F by {file.mean_f_weighting}.")


def as_wham_reads(file: AsapFile, draft: Draft) -> AsapFile:
    """``file`` with every series over all ages and no discards. Notes all that is ignored."""
    _note_data(file, draft)
    _note_estimation(file, draft)

    def at_all_ages(series: AsapSeries) -> AsapSeries:
        return replace(series, first_age=1, last_age=len(file.ages))

    read = copy.copy(file)
    read.maturity_is_fecundity = False
    read.indices = [at_all_ages(index) for index in file.used_indices]  # type: ignore[misc]
    read.fleets = [
        replace(
            fleet,
            # A catch of zero is left out, so that year is fished like any other.
            catch=replace(
                at_all_ages(fleet.catch),
                total=np.where(fleet.catch.total > 0, fleet.catch.total, -1.0),
            ),
            proportion_released=0 * fleet.proportion_released,
        )
        for fleet in file.fleets
    ]
    return read
