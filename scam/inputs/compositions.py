"""Age compositions, laid onto the model's ages, with an account of what was left out."""

import numpy as np

from scam.config.ages import AgeRange
from scam.config.compositions import Composition
from scam.errors import InputError
from scam.inputs import outliers
from scam.inputs.ledger import name_moving_plus_group, odd_numbers_at_age
from scam.inputs.observations import ObservedAges, age_range
from scam.inputs.reading import Reader, Yearly
from scam.inputs.remarks import Remarks, Topic
from scam.inputs.side_columns import not_its_own, side_column
from scam.inputs.tables.table import AgeTable, Table
from scam.wording import counted, listed


def _sample_sizes(
    reader: Reader, key: str, table: Table, used: set[int], options: Composition
) -> Yearly:
    """The sample sizes that go with the ``used`` columns of ``table``."""
    given = options.sample_size
    if isinstance(given, float | int):
        return Yearly(np.full(len(reader.years), float(given)), lambda year: key)
    if not isinstance(given, str):
        other = reader.table(f"{key}.sample_size.file", given.file, given)
        # A file of sample sizes needs no warning about its only column.
        default = side_column(other, "sample_size", set(), Remarks())
        return reader.yearly(other, given.column or default)
    column = given if table.has(given) else None
    if given == "sample_size":
        column = side_column(table, given, used, reader.ledger.remarks)
    if column is None and given == "sample_size" and not options.family.has_sample_size:
        return Yearly(np.ones(len(reader.years)), lambda year: key)
    if column is None:
        raise reader.error(
            f"{key}.sample_size",
            f"{table.name} has no column {given!r}{not_its_own(table, given)}; add one, or give a "
            "number, or {file: ..., column: ...}",
        )
    return reader.yearly(table, column)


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


def _account_for_years(
    reader: Reader, name: str, values: np.ndarray, sizes: np.ndarray, no_catch: np.ndarray | bool
) -> None:
    """Name the years that have ages or a sample size, but not both or no catch."""
    has_fish, is_blank = (values > 0).any(axis=1), np.isnan(values).all(axis=1)
    for topic, years, what in [
        (Topic.UNUSED, has_fish & (sizes == 0), "the ages in {} (a sample size of 0)"),
        (Topic.LEFT_OUT, has_fish & (sizes != 0) & no_catch, "the ages in {} (the catch is zero)"),
        (Topic.UNUSED, is_blank & (sizes > 0), "the sample size in {} (no ages)"),
    ]:
        if years.any():
            reader.remark(topic, name, what.format(counted("year", reader.years[years])))


def _refuse_bad_cells(
    reader: Reader,
    key: str,
    table: AgeTable,
    ages: np.ndarray,
    values: np.ndarray,
    sampled: np.ndarray,
) -> None:
    """``values`` are (years, ``ages``), those of the table's ages that are fitted."""
    faults = [
        f"{table.where(int(reader.years[y]), int(ages[a]))}: "
        + ("a blank beside other ages' values" if np.isnan(values[y, a]) else f"{values[y, a]:g}")
        + " is not possible in a composition; "
        + (
            f"if it means no sample, add it to {key}.missing"
            if (values[y] == values[y, a]).all()
            else "give 0 or more, or leave the whole year blank"
        )
        for y, a in np.argwhere(sampled[:, None] & ~(values >= 0))
    ] + [
        f"{table.where(int(year), int(ages[0]))}: every age is 0 in {year}, yet the sample size is "
        "above 0; leave the year blank, or set its sample size to 0"
        for year in reader.years[sampled & (values == 0).all(axis=1)]
    ]
    if faults:
        raise InputError(*faults)


def read_composition(
    reader: Reader,
    key: str,
    options: Composition,
    series_ages: AgeRange | None,
    no_catch: np.ndarray | bool,
) -> ObservedAges:
    """A composition. An absent row, a blank row and a sample size of 0 all mean no sample."""
    source = reader.table(f"{key}.file", options.file, options)
    named = [options.sample_size] if isinstance(options.sample_size, str) else []
    table = source.by_age(options.column, besides=("sample_size", *named), moving_plus=True)
    if table.years is None:
        raise reader.error(key, f"{options.file} has no years; add a year column")
    ages = fitted_ages(reader, key, table, options.file, options.ages or series_ages)
    read = ages.counts(table.ages)
    whole = reader.on_years(table.years, table.values)
    sizes = _sample_sizes(reader, key, source, table.used, options)
    has_row = ~np.isnan(whole[:, read]).all(axis=1) & (sizes.values != 0)
    empty = (whole[:, read] == 0).all(axis=1)
    sampled = has_row & ~np.asarray(no_catch) & ~(empty & np.isnan(sizes.values))
    reader.refuse(sizes, sampled & ~(sizes.values > 0), "is no sample size; give 0 or more")
    values = _fill_early_ends(reader, key, table, ages, np.where(sampled[:, None], whole, np.nan))
    values = values[:, read]
    _refuse_bad_cells(reader, key, table, table.ages[read], values, sampled)

    in_use = np.isin(table.years, reader.years[sampled])
    odd = odd_numbers_at_age(table).copy()
    odd[in_use] |= outliers.swelling_their_rows(whole[sampled] / sizes.values[sampled, None])
    reader.ledger.take(table, reader.years, odd & in_use[:, None] & read)
    name_moving_plus_group(table, in_use, ages.last + (not ages.plus), reader.ledger.remarks)
    account_for_ages(reader, key, table, ages, series_ages)
    # One sample size for all years says nothing of a year that has no row.
    is_constant = isinstance(options.sample_size, float | int) or not options.family.has_sample_size
    given = np.where(is_constant & ~has_row, np.nan, sizes.values)
    _account_for_years(reader, source.name, whole[:, read], given, no_catch)
    if not sampled.any():
        reader.ledger.others.append(
            f"{key} has no samples in {listed(reader.years)}; check the years in {options.file}."
        )

    counts = np.zeros((len(reader.years), len(reader.ages)))
    columns = np.minimum(table.ages[read], ages.last) - reader.ages[0]
    np.add.at(counts.T, columns, np.where(sampled[:, None], values, 0.0).T)
    row_sums, family = counts.sum(axis=1), f"which the {options.likelihood} likelihood"
    zeros = (counts[sampled][:, np.unique(columns)] == 0).sum()
    if zeros and options.zeros == "pooled":
        reader.remark(Topic.READ_AS, source.name, f"the zeros ({zeros}) pooled with other ages")
    elif zeros and not options.family.fits_zeros:
        reader.remark(Topic.UNUSED, source.name, f"the zeros ({zeros}, {family} cannot fit)")
    if len(set(sizes.values[sampled])) > 1 and not options.family.has_sample_size:
        reader.remark(Topic.UNUSED, source.name, f"the sample sizes ({family} does not have)")
    return ObservedAges(
        key,
        options,
        ages,
        counts / np.where(sampled, row_sums, 1.0)[:, None],
        np.where(sampled, sizes.values * options.sample_size_multiplier, 0.0),
        row_sums,
    )
