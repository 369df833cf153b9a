"""Age compositions, laid onto the model's ages, with an account of what was left out."""

import numpy as np

from scam.config.ages import AgeRange
from scam.config.compositions import Composition
from scam.errors import InputError
from scam.inputs.ledger import name_moving_plus_group, odd_numbers_at_age
from scam.inputs.observations import ObservedAges, age_range
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.inputs.samples import read_samples, side_columns
from scam.inputs.tables.table import AgeTable
from scam.wording import counted, listed


def fitted_ages(
    reader: Reader, key: str, table: AgeTable, file: str, given: AgeRange | None, name: str = "ages"
) -> AgeRange:
    """The ages of a table that are fitted, which the YAML and the header must agree on.

    ``name`` is how the errors call the key that gives them.
    """
    first, last, oldest = int(table.ages[0]), int(table.ages[-1]), int(reader.ages[-1])
    ages = given
    if ages is None and table.plus and first == reader.ages[0] and last < oldest:
        ages = AgeRange(first=first, last=last, plus=True)
    ages = age_range(reader, f"{key}.ages", ages)
    has = f"{file} has ages {listed(table.ages)}{'+' if table.plus else ''}"
    if first > ages.first or last < ages.last:
        raise reader.error(
            key,
            f"{has}, not all of {ages.first}-{ages.last}; add the others, or set {name}: "
            f"{{first: {first}, last: {last}}}, with plus: true if the last holds all older fish",
        )
    if given is None and (first < ages.first or last > oldest):
        raise reader.error(
            key,
            f"{has}, but the model has {listed(reader.ages)}; set {name}: {{first: {ages.first}, "
            + (
                f"last: {oldest}, plus: true}} to leave out younger fish and pool older ones"
                if reader.config.age_span.plus
                else f"last: {oldest}}} to leave out the others"
            ),
        )
    if table.plus and last == ages.last < oldest and not ages.plus:
        raise reader.error(key, f"{has}, but {name} has no plus group; add plus: true to {name}")
    if table.plus and last == ages.last == oldest and not reader.config.age_span.plus:
        raise reader.error(
            key,
            f"{has}, but the model has no plus group; set ages.plus: true, or leave that age out",
        )
    holds_older = ages.last == oldest and reader.config.age_span.plus
    return ages.model_copy(update={"plus": True}) if holds_older else ages


def account_for_ages(
    reader: Reader, key: str, table: AgeTable, ages: AgeRange, series_ages: AgeRange | None
) -> None:
    """Name the table's ages that are left out or pooled, and any that its series lacks."""
    name, has_fish = table.table.name, (table.values > 0).sum(axis=0) > 0
    older = table.ages > ages.last
    if (outside := ((table.ages < ages.first) | (older & (not ages.plus))) & has_fish).any():
        fish = np.where(table.values > 0, table.values, 0.0)
        share = 100 * fish[:, outside].sum() / fish.sum()
        text = f"{counted('age', table.ages[outside])} (outside `ages`; {share:.3g}% of its fish)"
        reader.remark(Topic.UNUSED, name, text)
    if ages.plus and older.any():
        pooled = f"{counted('age', table.ages[older])} pooled into {ages.last}+"
        reader.remark(Topic.READ_AS, name, pooled)
    beyond = table.ages > reader.ages[-1]
    holds_older = (beyond & has_fish).any() or (table.plus and has_fish[-1])
    if ages.plus and holds_older and not reader.config.age_span.plus:
        reader.remark(
            Topic.DOUBTFUL,
            name,
            f"{ages.last}+ (it has fish older than {reader.ages[-1]}, which a model with no plus "
            f"group cannot predict; set ages.plus: true, or end {key}.ages without a plus group)",
        )
    if series_ages and (extra := ages.counts(reader.ages) & ~series_ages.counts(reader.ages)).any():
        reader.remark(Topic.OTHER_AGES, key, counted("age", reader.ages[extra]))


def _fill_early_ends(
    reader: Reader, key: str, table: AgeTable, ages: AgeRange, values: np.ndarray
) -> np.ndarray:
    """``values`` of the sampled years, (years, table's ages), with a moving plus group settled.

    A year whose oldest ages are blank may have ended at a younger plus group. That does no harm
    if the fit pools those ages anyway.
    """
    name, blank = table.table.name, np.isnan(values)
    last = table.ages[-1] - (~blank)[:, ::-1].argmax(axis=1)
    early = ~blank.all(axis=1) & (last < table.ages[-1]) & (last >= ages.first)
    if (short := early & (last < ages.last)).any():
        year, youngest = int(reader.years[short][0]), int(last[short].min())
        raise InputError(
            f"{table.where(year, int(last[short][0]) + 1)}: a blank beside other ages' values is "
            "not possible in a composition, and the oldest ages are blank in "
            f"{listed(reader.years[short])}. If there were no such fish, write 0. If the plus "
            f"group was younger then, set {key}.ages: {{first: {ages.first}, last: {youngest}, "
            "plus: true} to pool every year alike"
        )
    if ages.plus and early.any():
        years = counted("year", reader.years[early])
        reader.remark(Topic.READ_AS, name, f"the blank oldest ages in {years} add no fish")
    elif (doubtful := early & (last == ages.last)).any():
        years = counted("year", reader.years[doubtful])
        reader.remark(Topic.MOVING_PLUS_GROUP, name, f"age {ages.last} in {years} (older is blank)")
    return np.where(early[:, None] & (table.ages > last[:, None]), 0.0, values)


def read_composition(
    reader: Reader,
    key: str,
    options: Composition,
    series_ages: AgeRange | None,
    no_catch: np.ndarray | bool,
) -> ObservedAges:
    """A composition. An absent row, a blank row and a sample size of 0 all mean no sample."""
    source = reader.table(f"{key}.file", options.file, options)
    table = source.by_age(options.column, besides=side_columns(options), moving_plus=True)
    if table.years is None:
        raise reader.error(key, f"{options.file} has no years; add a year column")
    ages = fitted_ages(reader, key, table, options.file, options.ages or series_ages)
    read = ages.counts(table.ages)
    rows = read_samples(reader, key, options, (source, table), read, no_catch)
    sampled = rows.sampled[:, None]
    values = _fill_early_ends(rows.reader, key, table, ages, np.where(sampled, rows.whole, np.nan))
    values = values[:, read]
    rows.refuse_bad_cells(values, [f"age {age}" for age in table.ages[read]])
    rows.take(odd_numbers_at_age(table))
    name_moving_plus_group(table, rows.in_use, ages.last + (not ages.plus), reader.ledger.remarks)
    # Fish may be read as ages that the series does not count.
    account_for_ages(reader, key, table, ages, None if options.ageing_error else series_ages)
    rows.account_for_years()

    counts = np.zeros((len(reader.years), len(reader.ages)))
    columns = np.minimum(table.ages[read], ages.last) - reader.ages[0]
    np.add.at(counts.T, columns, np.where(sampled, values, 0.0).T)
    proportions = rows.proportions(counts, np.unique(columns))
    return ObservedAges(
        key, options, ages, proportions, rows.sample_size, counts.sum(axis=1), rows.pooling
    )
