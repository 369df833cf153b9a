"""Checks of the names, ages and years that selectivity blocks refer to."""

from collections.abc import Iterator

import numpy as np

from scam.config.ages import AgeRange
from scam.config.faults import suggestion
from scam.config.selectivity import BY_LENGTH, PARAMETERS, SelectivityBlock
from scam.inputs.reading import Reader
from scam.inputs.selectivity import selectivity_owners
from scam.inputs.stock import Stock
from scam.wording import listed


def _name_faults(block: SelectivityBlock, named: list[SelectivityBlock]) -> Iterator[str]:
    names = [str(each.name) for each in named]
    lenders = [block.same_as, block.parameters_from, block.at_ages_from, *(block.of or [])]
    for name in filter(None, lenders):
        if name not in names:
            yield f"no block has the name {name!r}; {suggestion(name, names)}"
    if block.name is not None and names.count(block.name) > 1:
        yield f"two blocks have the name {block.name!r}; rename one"
    for other in named:
        if other.name in (block.of or []) and (other.of or other.deviations):
            yield f"{other.name!r} is an envelope or has deviations; name blocks that are plain"
        if other.name == block.at_ages_from and not other.at_ages:
            yield f"{other.name!r} has no at_ages of its own; name the block that has them"
        if other.name == block.parameters_from:
            yield from _lender_faults(block, other)


def _lender_faults(block: SelectivityBlock, lender: SelectivityBlock) -> Iterator[str]:
    wanted = [name for name in PARAMETERS[str(block.form)] if getattr(block, name) is None]
    has = PARAMETERS.get(str(lender.form), ())
    if not wanted:
        yield "gives every parameter itself; remove parameters_from, or one of them"
    elif lender.parameters_from:
        yield f"{lender.name!r} has parameters_from too; name the block that owns the parameters"
    elif (block.form in BY_LENGTH) != (lender.form in BY_LENGTH):
        yield f"only one of it and {lender.name!r} is by length; name a block of its own kind"
    elif absent := [name for name in wanted if name not in has]:
        yield f"{lender.name!r} has no {' or '.join(absent)}; give that here, as a number or `{{}}`"


def _age_faults(reader: Reader, block: SelectivityBlock, ages: AgeRange | None) -> Iterator[str]:
    if block.values is not None and len(block.values) not in (len(reader.ages), len(ages or [])):
        yield f"has {len(block.values)} values; give one for each of ages {listed(reader.ages)}"
    possible = reader.ages if ages is None else np.arange(ages.first, ages.last + 1)
    if not set(block.fully_selected or []) <= set(possible.tolist()):
        yield f"fully_selected has an age that is not covered; choose from {listed(possible)}"
    if block.flat_from not in (None, *reader.ages):
        yield f"flat_from is not an age of the model; choose from {listed(reader.ages)}"
    own = [each.ages for each in block.at_ages]
    if any(each.first < reader.ages[0] or each.last > reader.ages[-1] for each in own):
        yield f"at_ages has an age that the model lacks; choose from {listed(reader.ages)}"
    elif own and (times := np.sum([each.counts(reader.ages) for each in own], axis=0)).max() > 1:
        yield f"at_ages has age {listed(reader.ages[times > 1])} twice; remove one"
    elif own and block.flat_from is not None and times[reader.ages > block.flat_from].any():
        yield "at_ages has an age above flat_from, where it would do nothing; remove one"


def _length_faults(reader: Reader, stock: Stock, block: SelectivityBlock) -> Iterator[str]:
    names, name = list(reader.config.length_at_age), block.length_at_age
    if not names:
        yield f"{block.form} needs the lengths of each age; add length_at_age at the top level"
    elif name is None and len(names) > 1:
        yield f"there are several curves of length; set length_at_age to one of {', '.join(names)}"
    elif name is not None and name not in names:
        yield f"there is no curve {name!r} in length_at_age; {suggestion(name, names)}"
    else:
        means = stock.at_age.get(key := f"length_at_age.{name or names[0]}.mean")
        if means is not None and (means != means[0]).any():
            yield (
                f"{block.form} cannot follow {key}, which changes by year; name a curve that "
                "does not, or choose a form by age"
            )


def check_selectivity(reader: Reader, stock: Stock) -> None:
    owners = list(selectivity_owners(reader.config))
    named = [block for _, blocks, _ in owners for block in blocks if block.name is not None]
    for key, blocks, ages in owners:
        for position, block in enumerate(blocks):
            by_length = _length_faults(reader, stock, block) if block.form in BY_LENGTH else ()
            for fault in (
                *_name_faults(block, named),
                *_age_faults(reader, block, ages),
                *by_length,
            ):
                reader.problem(f"{key}.{position}", fault)
        starts = [block.first_year for block in blocks]
        known = [start for start in starts if start is not None]
        if None in starts[1:] or known != sorted(set(known)):
            reader.problem(key, "give each later block a `from` year, in ascending order")
        elif key.startswith("fleets.") and (starts[0] or reader.years[0]) > reader.years[0]:
            reader.problem(key, f"nothing covers {reader.years[0]}; remove the first `from`")
