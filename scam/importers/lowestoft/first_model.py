"""A first model for a stock in Lowestoft files, which hold data but no model."""

from typing import Any

import numpy as np

from scam.errors import InputError
from scam.importers.draft import STATUS_COMMENT, UNITS_COMMENT, Draft
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.importers.lowestoft.plus_group import pool_to_one_plus_group
from scam.importers.lowestoft.reader import LowestoftMatrix
from scam.importers.lowestoft.surveys import survey_indices
from scam.wording import listed

_BLOCK_YEARS = 10
_RECRUITMENT = "Choice: recruitment varies widely around a mean, with no stock-recruit curve."
_FLEETS = f"""Choices: total catch is the sum of numbers times weights, with a CV of 0.1. Ages
have a sample size of 100; a `reweighting` section will say what they deserve. Selectivity
is free at each young age in blocks of about {_BLOCK_YEARS} years, and flat from one age past the
main age. Changes in log F are penalised, which steadies the last year."""
_INDICES = """Choices: each age of a survey is an index with its own catchability, taken in the
middle of the survey, with a CV of 0.4."""
_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology",): UNITS_COMMENT,
    ("recruitment",): _RECRUITMENT,
    ("initial",): "Choice: free numbers at age, held loosely to equilibrium where data say little.",
    ("fleets",): _FLEETS,
    ("indices",): _INDICES,
    ("mean_f",): "Choice: the ages that make up the middle 80% of the catch in weight.",
    ("reference_points",): STATUS_COMMENT,
}


def _note_outside(draft: Draft, matrix: LowestoftMatrix) -> None:
    """Name the values, other than mere repeats, that lie beyond the catch's years and ages."""
    values = matrix.values
    if matrix.shape in ("by year and age", "by year"):
        draft.note_outside(matrix.file, matrix.years, values)
    if not (values == values[:, :1]).all():
        text = "Values at ages that the catch lacks are not used, even in its plus group: {}."
        draft.note_ages(text, matrix.file, matrix.ages[~np.isin(matrix.ages, draft.ages)])


def _complete(draft: Draft, matrix: LowestoftMatrix, *, is_weight: bool = False) -> np.ndarray:
    """A matrix on the catch's years and ages, each gap filled from the nearest year at that age."""
    if not set(draft.ages) <= set(matrix.ages):
        raise InputError(
            f"{matrix.file} has ages {listed(matrix.ages)}, but the catch has "
            f"{listed(draft.ages)}; give a value for each age of the catch, or pool the catch to "
            "the same plus group"
        )
    _note_outside(draft, matrix)
    values = draft.on_years(matrix.years, matrix.values[:, np.isin(matrix.ages, draft.ages)])
    # A weight of zero stands for none measured, unless that age is never weighed.
    zeros = (values == 0) & (values > 0).any(axis=0) & is_weight
    for cells, what in [(np.isnan(values), "Missing values"), (zeros, "Weights of 0")]:
        text = what + " take the value of the nearest year at that age: {}."
        draft.note_cells(text, matrix.file, cells)
    gaps = np.isnan(values) | zeros
    for column, missing, age in zip(values.T, gaps.T, draft.ages, strict=True):
        if missing.all():
            raise InputError(
                f"{matrix.file} has no values at age {age} in {listed(draft.years)}; add them"
            )
        column[:] = column[draft.nearest(~missing)]
    return values


def _weights(draft: Draft, matrix: LowestoftMatrix, fish: np.ndarray) -> np.ndarray:
    """Weights at age, of which those where ``fish`` is above 0 count."""
    values = _complete(draft, matrix, is_weight=True)
    draft.note_cells(
        "Fish that are caught or mature, but weigh 0 in every year, count for nothing in the "
        "catch or SSB. Check {}.",
        matrix.file,
        (values == 0) & (fish > 0),
    )
    return values


def _catch(draft: Draft, matrix: LowestoftMatrix) -> np.ndarray:
    """Catch in numbers, with whole years missing or present."""
    catch = draft.on_years(matrix.years, matrix.values)
    gaps = np.isnan(catch)
    partial = gaps.any(axis=1) & ~gaps.all(axis=1)
    shares = catch / np.maximum(np.nansum(catch, axis=1, keepdims=True), np.finfo(float).tiny)
    usual = np.nansum(shares, axis=0) / np.maximum((~np.isnan(shares)).sum(axis=0), 1)
    # Ages that normally hold under 2% of the catch are not worth a whole year of data.
    slight = partial & (gaps @ usual < 0.02)
    for years, text in [
        (slight, "Missing catches at ages that usually hold under 2% of it are taken as 0: {}."),
        (partial & ~slight, "A year is left blank where its catch lacks an age that matters: {}."),
    ]:
        draft.note_cells(text, matrix.file, gaps & years[:, None])
    for years, text in [
        (
            slight & gaps[:, -1],
            "The oldest age is missing from {}. If the age before it then holds all older fish, "
            "the plus group changes, and the catch should be pooled to that age in every year.",
        ),
        (gaps.all(axis=1), "A year whose catch is missing at every age is left blank: {}."),
        ((catch == 0).all(axis=1), "A catch of 0 at every age means no fishing: {}."),
    ]:
        draft.note_years(text, matrix.file, years)
    if len(ends := matrix.years[~np.isin(matrix.years, draft.years)]):
        draft.note(f"{matrix.file} has no values in {listed(ends)}, so the model leaves that out.")
    catch[slight] = np.nan_to_num(catch[slight])
    catch[np.isnan(catch).any(axis=1)] = np.nan
    return catch


def _selectivity(draft: Draft, catch: np.ndarray, weight: np.ndarray) -> list[dict[str, Any]]:
    # By weight and over all years, since a bycatch of juveniles can outnumber the main catch.
    heaviest = int(np.nansum(catch * weight, axis=0).argmax())
    fished = np.flatnonzero(np.nansum(catch, axis=1) > 0)
    blocks: list[dict[str, Any]] = []
    for rows in np.array_split(fished, max(round(len(fished) / _BLOCK_YEARS), 1)):
        shares = (catch[rows] / catch[rows].sum(axis=1, keepdims=True)).mean(axis=0)
        flat_from = min(max(int(shares.argmax()), heaviest) + 1, len(shares) - 1)
        values: list[Any] = [
            1 if at >= flat_from else {} if share else 0 for at, share in enumerate(shares)
        ]
        first = int(draft.years[rows[0] if blocks else 0])
        blocks.append({"from": first, "form": "by_age", "values": values})
    return blocks


def _biology(draft: Draft, matrices: dict[str, LowestoftMatrix]) -> dict[str, Any]:
    def share(letter: str) -> Any:
        if (name := f"{letter.lower()}_before_spawning") in matrices:
            return draft.at_age(name, _complete(draft, matrices[name]))
        draft.note(f"No file gives the share of {letter} before spawning, so it is taken as 0.")
        return 0

    mortality = _complete(draft, matrices["natural_mortality"])
    maturity = _complete(draft, matrices["maturity"])
    return {
        "natural_mortality": draft.at_age("natural_mortality", mortality),
        "maturity": draft.at_age("maturity", maturity),
        "weight": draft.at_age("stock_weight", _weights(draft, matrices["stock_weight"], maturity)),
        "spawning_time": {"fishing": share("F"), "natural": share("M")},
    }


def _note_totals(draft: Draft, matrix: LowestoftMatrix, catch: np.ndarray) -> None:
    stated = draft.on_years(matrix.years, matrix.values[:, 0])
    both = (stated > 0) & (catch > 0)
    text = f"{matrix.file} is not used: the catch in weight is the sum of numbers times weights"
    if both.any():
        ratios = catch[both] / stated[both]
        text += f", which is {ratios.min():.3g} to {ratios.max():.3g} times its totals"
    draft.note(f"{text}.")


def _note_unused(draft: Draft, stock: LowestoftFolder, catch: np.ndarray) -> None:
    """``catch`` is the catch in weight, (years,)."""
    for quantity in ("total_catch", "total_landings"):
        if quantity in stock.matrices:
            _note_totals(draft, stock.matrices[quantity], catch)
    numbers, weight = stock.matrices["catch_numbers"], stock.matrices["catch_weight"]
    sources = f"{numbers.file} and {weight.file}".split(" and ")
    parts = [
        file
        for quantity, file in stock.used.items()
        if quantity.startswith(("landed", "discard", "total_discards")) and file not in sources
    ]
    if parts:
        draft.note(
            f"{numbers.file} is taken as the whole catch, and all of it counts as "
            f"yield. The files of landings and discards apart are not used: {', '.join(parts)}."
        )
    for file, reason in sorted(stock.ignored.items()):
        draft.note(f"{file} is not used: {reason}.")


def write_first_model(stock: LowestoftFolder, name: str, draft: Draft) -> None:
    """Write a YAML that shows its choices, and the stock's tables."""
    matrices, numbers = stock.matrices, stock.matrices["catch_numbers"]
    caught = numbers.years[~np.isnan(numbers.values).all(axis=1)]
    if len(caught) < 2 or not np.nansum(numbers.values) > 0 or len(numbers.ages) < 2:
        raise InputError(
            f"{numbers.file} needs catches in two years and at two ages or more; check it"
        )
    draft.years = np.arange(caught[0], caught[-1] + 1)
    draft.note(
        "Lowestoft files hold no model, so SSB, F and reference points will differ from those of "
        "SAM, XSA or any other assessment of these data. Review the choices marked in the YAML.",
        summary="A first model for Lowestoft files, not the stock's own assessment.",
    )
    configs = [file for file in stock.ignored if file.lower().endswith(".cfg")]
    draft.note(
        f"For SAM's own model, import with --sam {configs[0] if configs else 'model.cfg'}, naming "
        "SAM's configuration file, or with --sam default."
    )
    for note in stock.notes:
        draft.note(note)
    pool_to_one_plus_group(matrices, draft)
    draft.ages = matrices["catch_numbers"].ages
    catch = _catch(draft, matrices["catch_numbers"])
    weight = _weights(draft, matrices["catch_weight"], catch)
    if not np.nansum(catch * weight) > 0:
        raise InputError(
            f"{numbers.file} has no year with a complete catch and its weights; fill the gaps"
        )
    indices = survey_indices(draft, stock.surveys)
    if not indices:
        draft.note("There is no survey, so the last years will be poorly determined.")
    cumulative = np.cumsum(np.nansum(catch * weight, axis=0))
    first, last = draft.ages[np.searchsorted(cumulative, np.array([0.1, 0.9]) * cumulative[-1])]
    fleet = {
        "landings": {
            "file": draft.yearly("catch", catch=(catch * weight).sum(axis=1)),
            "cv": 0.1,
            "weight_at_age": draft.at_age("catch_weight", weight),
        },
        "age_composition": {
            "file": draft.age_table("catch_at_age", draft.ages, catch),
            "sample_size": 100,
        },
        "selectivity": _selectivity(draft, catch, weight),
        "fishing_mortality": {"changes": {"sd": 0.3}},
    }
    sections = {
        "biology": _biology(draft, matrices),
        "recruitment": {"curve": "mean", "sigma": 1.0},
        "initial": {"form": "free", "penalty": {"toward": "equilibrium", "sd": 2.0}},
        "fleets": {"catch": fleet},
        "indices": indices,
        "mean_f": {"ages": {"first": first, "last": last}},
        "reference_points": {
            **draft.placeholder_points(),
            "f_scale": "mean_f",
            "biology_years": {"recent": 3},
            "selectivity_years": {"recent": 3},
        },
    }
    _note_unused(draft, stock, (catch * weight).sum(axis=1))
    origin = f"A first model for the Lowestoft files in {name}. Review each choice marked below."
    draft.finish(name, origin, sections, _COMMENTS)
