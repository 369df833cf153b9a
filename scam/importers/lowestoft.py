"""A first model for a stock in Lowestoft files, which hold data but no model."""

from typing import Any

import numpy as np

from scam.errors import InputError
from scam.importers.draft import STATUS_COMMENT, Draft, unique_name
from scam.inputs.lowestoft_files import LowestoftMatrix, LowestoftStock, LowestoftSurvey
from scam.inputs.reading import listed

_BLOCK_YEARS = 10
_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology",): "The files declare no units. If they are the usual ones, add\n"
    "units: {numbers: thousands, weight: kg, biomass: t}",
    (
        "recruitment",
    ): "Choice: recruitment varies widely around a mean, with no stock-recruit curve.",
    ("initial",): "Choice: free numbers at age, held loosely to equilibrium where data say little.",
    (
        "fleets",
    ): "Choices: total catch is the sum of numbers times weights, with a CV of 0.1. Ages\n"
    "have a sample size of 100; a `reweighting` section will say what they deserve. Selectivity\n"
    f"is free at each young age in blocks of about {_BLOCK_YEARS} years, and flat from one "
    "age past the\n"
    "main age. Changes in log F are penalised, which steadies the last year.",
    (
        "indices",
    ): "Choices: each age of a survey is an index with its own catchability, taken in the\n"
    "middle of the survey, with a CV of 0.4.",
    ("mean_f",): "Choice: the ages that make up the middle 80% of the catch in weight.",
    ("reference_points",): STATUS_COMMENT,
}


def _on_years(draft: Draft, years: np.ndarray, values: np.ndarray) -> np.ndarray:
    placed = np.full((len(draft.years), *values.shape[1:]), np.nan)
    inside = np.isin(years, draft.years)
    placed[years[inside] - draft.years[0]] = values[inside]
    return placed


def _complete(draft: Draft, matrix: LowestoftMatrix, *, is_weight: bool = False) -> np.ndarray:
    """A matrix on the catch's years and ages, each gap filled from the nearest year at that age."""
    if not set(draft.ages) <= set(matrix.ages):
        raise InputError(
            f"{matrix.file} has ages {listed(matrix.ages)}, but the catch has "
            f"{listed(draft.ages)}; give a value for each age of the catch"
        )
    values = _on_years(draft, matrix.years, matrix.values[:, np.isin(matrix.ages, draft.ages)])
    if len(matrix.ages) > len(draft.ages) and not (matrix.values == matrix.values[:, :1]).all():
        draft.note(f"{matrix.file}: only the catch's ages, {listed(draft.ages)}, are used.")
    gaps = np.isnan(values)
    if is_weight:
        # A weight of zero stands for none measured, unless that age is never weighed.
        gaps |= (values == 0) & (values > 0).any(axis=0)
    for column, missing, age in zip(values.T, gaps.T, draft.ages, strict=True):
        if missing.all():
            raise InputError(
                f"{matrix.file} has no values at age {age} in {listed(draft.years)}; add them"
            )
        known = np.flatnonzero(~missing)
        column[:] = column[known[np.abs(np.arange(len(column))[:, None] - known).argmin(axis=1)]]
    if gaps.any():
        draft.note(
            f"{matrix.file}: {gaps.sum()} missing{' or zero' * is_weight} values, in "
            f"{listed(draft.years[gaps.any(axis=1)])}, take the nearest year's at that age."
        )
    return values


def _catch(draft: Draft, matrix: LowestoftMatrix) -> np.ndarray:
    """Catch in numbers, with whole years missing or present."""
    catch = _on_years(draft, matrix.years, matrix.values)
    gaps = np.isnan(catch)
    usual = np.nansum(catch, axis=0) / np.nansum(catch)
    # Ages that normally hold under 2% of the catch are not worth a whole year of data.
    slight = gaps.any(axis=1) & (gaps @ usual < 0.02)
    catch[slight] = np.nan_to_num(catch[slight])
    lost = gaps.any(axis=1) & ~slight
    catch[lost] = np.nan
    for years, text in [
        (slight, "some rarely caught ages are missing in {}, and are taken as zero"),
        (lost, "the catch is missing, at some ages or all, in {}; those years are left blank"),
    ]:
        if years.any():
            draft.note(f"{matrix.file}: {text.format(listed(draft.years[years]))}.")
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


def _survey(draft: Draft, number: int, survey: LowestoftSurvey, indices: dict[str, Any]) -> None:
    values = _on_years(draft, survey.years, survey.values.reshape(len(survey.years), -1))
    if len(outside := survey.years[~np.isin(survey.years, draft.years)]):
        draft.note(
            f"{survey.name}: {listed(outside)} lies outside the years of the catch, and is "
            "left out."
        )
    series: dict[str, tuple[str, np.ndarray, dict[str, Any]]]
    if survey.is_spawning_biomass:
        series = {"ssb": (survey.name, values[:, 0], {"measure": "spawning_output"})}
    else:
        timing = (
            "average"
            if survey.end - survey.start >= 1
            else round((survey.start + survey.end) / 2, 6)
        )
        pooled = np.minimum(survey.ages, draft.ages[-1])
        series = {
            f"age{age}": (
                f"{survey.name} age {age}",
                values[:, pooled == age].sum(axis=1),
                {"ages": [age], "timing": timing},
            )
            for age in sorted(set(pooled.tolist()) & set(draft.ages.tolist()))
        }
        if survey.ages[-1] == draft.ages[-1]:
            draft.note(f"{survey.name}: age {draft.ages[-1]} is taken to be the plus group.")
        if not set(survey.ages) <= set(draft.ages):
            draft.note(
                f"{survey.name}: ages above the catch's join the plus group, and ages "
                "below are left out."
            )
    if zeros := sum(int((column == 0).sum()) for _, column, _ in series.values()):
        draft.note(
            f"{survey.name}: {zeros} zeros cannot have a lognormal error, and are left blank."
        )
    columns = {key: np.where(column > 0, column, np.nan) for key, (_, column, _) in series.items()}
    file = draft.yearly(f"survey{number}", **columns)
    for key, (name, column, settings) in series.items():
        if (column > 0).sum() < 2:
            draft.note(f"{name} has fewer than two values, and is left out.")
        else:
            indices[unique_name(name, indices)] = {
                "file": file,
                "column": key,
                "cv": 0.4,
                **settings,
            }


def _biology(draft: Draft, stock: LowestoftStock) -> dict[str, Any]:
    def given(stem: str, matrix: LowestoftMatrix | None) -> Any:
        return 0 if matrix is None else draft.at_age(stem, _complete(draft, matrix))

    if stock.f_before_spawning is None or stock.m_before_spawning is None:
        draft.note("Where no file gives the share of F or M before spawning, it is taken as 0.")
    return {
        "natural_mortality": given("natural_mortality", stock.natural_mortality),
        "maturity": given("maturity", stock.maturity),
        "weight": draft.at_age(
            "stock_weight", _complete(draft, stock.stock_weight, is_weight=True)
        ),
        "spawning_time": {
            "fishing": given("f_before_spawning", stock.f_before_spawning),
            "natural": given("m_before_spawning", stock.m_before_spawning),
        },
    }


def _note_unused(draft: Draft, stock: LowestoftStock) -> None:
    parts = [
        file
        for quantity, file in stock.used.items()
        if quantity.startswith(("landed", "discard", "total"))
    ]
    if parts:
        draft.note(
            "Landings and discards are modelled as one catch, so yield includes both. Not "
            f"used apart: {', '.join(parts)}."
        )
    draft.notes += [f"{file} is not used: {reason}." for file, reason in stock.ignored.items()]


def convert_lowestoft(stock: LowestoftStock, name: str, draft: Draft) -> None:
    """Write a YAML that shows its choices, and the stock's tables."""
    numbers = stock.catch_numbers
    caught = numbers.years[~np.isnan(numbers.values).all(axis=1)]
    if len(caught) < 2 or not np.nansum(numbers.values) > 0 or len(numbers.ages) < 2:
        raise InputError(
            f"{numbers.file} needs catches in two years and at two ages or more; check it"
        )
    draft.years, draft.ages = np.arange(caught[0], caught[-1] + 1), numbers.ages
    draft.notes += stock.notes
    catch, weight = _catch(draft, numbers), _complete(draft, stock.catch_weight, is_weight=True)
    if not np.nansum(catch * weight) > 0:
        raise InputError(
            f"{numbers.file} has no year with a complete catch and its weights; fill the gaps"
        )
    indices: dict[str, Any] = {}
    for number, survey in enumerate(stock.surveys, 1):
        _survey(draft, number, survey, indices)
    if not indices:
        draft.note("There is no survey, so the last years will be poorly determined.")
    cumulative = np.cumsum(np.nansum(catch * weight, axis=0))
    first, last = draft.ages[
        np.searchsorted(cumulative, np.array([0.1, 0.9]) * cumulative[-1])
    ].tolist()
    fleet = {
        "landings": {
            "file": draft.yearly("catch", catch=(catch * weight).sum(axis=1)),
            "cv": 0.1,
            "weight_at_age": draft.at_age("catch_weight", weight),
        },
        "age_composition": {
            "file": draft.composition("catch_at_age", draft.ages, catch),
            "sample_size": 100,
        },
        "selectivity": _selectivity(draft, catch, weight),
        "fishing_mortality": {"changes": {"sd": 0.3}},
    }
    sections = {
        "biology": _biology(draft, stock),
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
    _note_unused(draft, stock)
    origin = f"A first model for the Lowestoft files in {name}. Review each choice marked below."
    draft.finish(name, origin, sections, _COMMENTS)
