"""The parameters of selectivity blocks."""

import itertools
from dataclasses import replace

import numpy as np

from scam.config.parameter import LOG_PROPORTION, PROPORTION, SLOPE, Kind
from scam.config.schema import Config
from scam.config.selectivity import BY_LENGTH, PARAMETERS, group_name
from scam.inputs.selectivity import Block, length_curve_of
from scam.model.build.parameter_table import TableBuilder
from scam.model.structure import AT_AGES, Shape

_LOGIT = Kind((-15.0, 15.0), start=0.0)


def _borrowed(block: Block) -> list[str]:
    """The parameters that it takes from another block."""
    settings = block.settings
    names = PARAMETERS[str(settings.form)] if settings.parameters_from else ()
    return [name for name in names if getattr(settings, name) is None]


def block_shapes(config: Config, blocks: list[Block]) -> tuple[Shape, ...]:
    by_name = {block.settings.name: number for number, block in enumerate(blocks)}
    first, places, found = config.age_span.first, itertools.count(), []
    for block in blocks:
        own, borrowed = block.settings, []
        for name in _borrowed(block):
            lender = by_name[own.parameters_from]
            mine, its = (PARAMETERS[str(each.settings.form)] for each in (block, blocks[lender]))
            borrowed.append((mine.index(name), lender, its.index(name)))
        at_ages = [
            (
                next(places),
                each.ages.first - first,
                (config.age_span.last if each.ages.plus else each.ages.last) - first,
                each.value is None,
            )
            for each in own.at_ages
        ]
        flat = None if own.flat_from is None else own.flat_from - first
        others = tuple(by_name[name] for name in own.of or [])
        found.append(Shape(length_curve_of(config, own), (*borrowed,), (*at_ages,), flat, others))
    for at, block in enumerate(blocks):
        if donor := block.settings.at_ages_from:
            found[at] = found[at]._replace(at_ages=found[by_name[donor]].at_ages)
    return tuple(found)


def with_their_sources(shapes: tuple[Shape, ...], served: np.ndarray) -> np.ndarray:
    """``served`` (blocks,), with the blocks that those are envelopes of."""
    found = served.copy()
    for shape in itertools.compress(shapes, served):
        found[list(shape.envelope)] = True
    return found


def pooled_ages(blocks: list[Block], ages: np.ndarray) -> tuple[tuple[int, int], ...]:
    """The blocks whose older ages all take one age's value, each with that age's position.

    This holds for an index that is selected by age and ends in a plus group of its own.
    """
    return tuple(
        (number, int(block.ages.last - ages[0]))
        for number, block in enumerate(blocks)
        if block.settings.form == "by_age"
        and block.ages
        and block.ages.plus
        and len(block.settings.values or []) != len(ages)
    )


def rough_selectivity(sampled: np.ndarray) -> np.ndarray:
    """A flat-topped curve from the summed age compositions, (ages,), by a catch curve.

    The descending limb gives Z. Undoing that decay on the ascending limb leaves selectivity.
    """
    positions = np.arange(len(sampled))
    if np.count_nonzero(sampled) < 2:
        return 0.4 ** np.maximum(len(sampled) // 3 - positions, 0)
    full = min(int(sampled.argmax()) + 1, len(sampled) - 1)
    pair = sampled[full : min(full + 2, len(sampled) - 1)]
    z = np.clip(np.log(pair[0] / pair[1]), 0.2, 2.5) if len(pair) == 2 and pair.all() else 0.5
    rising = np.maximum.accumulate(
        (sampled * np.exp(z * np.minimum(positions - full, 0)))[: full + 1]
    )
    return np.concatenate([rising / rising[-1], np.ones(len(sampled) - full - 1)])


def _logistic_through(ages: np.ndarray, rough: np.ndarray) -> dict[str, float]:
    """The logistic through the two ages on either side of half selection."""
    above = max(int(np.argmax(rough >= 0.5)), 1)
    low, high = np.clip(rough[above - 1 : above + 1], 0.01, 0.97)
    logit = np.log(low / (1 - low))
    slope = max(np.log(high / (1 - high)) - logit, 1.0)
    return {"age_50": ages[above - 1] - np.clip(logit / slope, -1.0, 0.5), "slope": slope}


def _curve_kinds(block: Block, ages: np.ndarray) -> dict[str, Kind]:
    """Those of a curve's parameters. With deviations they must keep within the logit's range."""
    slope, an_age = SLOPE, Kind((ages[0] - 2.0, ages[-1] + 2.0))
    if block.settings.deviations:
        least, ends = 1 / len(ages), (ages[0] - 1.0, float(ages[-1]))
        slope = replace(
            slope, default_bounds=(least, SLOPE.default_bounds[1]), domain=(least, np.inf)
        )
        an_age = Kind(ends, domain=ends)
    spans = {
        "falling_offset": Kind((0.0, len(ages) + 2.0), start=len(ages) / 2),
        "width": Kind((0.05, 10.0 * len(ages)), log_scale=True, start=len(ages) / 2),
    }
    names = PARAMETERS[str(block.settings.form)]
    return {name: slope if name.endswith("slope") else spans.get(name, an_age) for name in names}


def _length_kinds(
    block: Block, ages: np.ndarray, lengths: np.ndarray, age: float
) -> dict[str, Kind]:
    """Those of a form by length, given mean ``lengths`` and a rough ``age`` at half selection."""
    longest = float(lengths.max())
    length = Kind((longest / 100, 2 * longest), log_scale=True, start=longest)
    slope = Kind((0.5 / longest, 200 / longest), log_scale=True, start=15 / longest)
    names = PARAMETERS[str(block.settings.form)]
    found = {name: slope if name.endswith("slope") else length for name in names}
    if "length_50" in found:
        found["length_50"] = replace(length, start=float(np.interp(age, ages, lengths)))
    return found


def varying_parameters(block: Block, ages: np.ndarray) -> dict[int, str]:
    """By position, the names of those that deviations move: all but any fixed at an end."""
    if block.settings.form == "by_age":
        each = zip(ages, block.by_age(ages), strict=True)
        return {at: f"age {age}" for at, (age, own) in enumerate(each) if own.fixed not in (0, 1)}
    return {
        at: name
        for at, (name, kind) in enumerate(_curve_kinds(block, ages).items())
        if getattr(getattr(block.settings, name), "fixed", None) not in kind.domain
    }


def add_parameters(
    table: TableBuilder,
    block: Block,
    ages: np.ndarray,
    rough: np.ndarray,
    lengths: np.ndarray | None,
    present: set[str] | bool,
    logs: bool,
) -> None:
    """Add a block's parameters, starting near the ``rough`` selectivity at each age.

    ``lengths`` are the mean ones at age, for a form by length. ``present`` may name just some of a
    curve's parameters. With ``logs``, values by age are searched for on the log scale.
    """
    group, settings = group_name(*block.group), block.settings
    if settings.form == "envelope":
        return
    if settings.form == "by_age":
        kind, starts = LOG_PROPORTION if logs else PROPORTION, np.clip(rough, 0.005, 0.9)
        for age, start, parameter in zip(ages, starts, block.by_age(ages), strict=True):
            name = f"{block.key}.values[age {age}]"
            table.add(group, name, parameter, replace(kind, start=start), present is True)
        return
    known = {**_logistic_through(ages, rough), "falling_age_50": float(ages[-1])}
    if settings.form in BY_LENGTH and lengths is not None:
        own, known = _length_kinds(block, ages, lengths, known["age_50"]), {}
    else:
        own = _curve_kinds(block, ages)
    for name, kind in own.items():
        is_here = name in present if isinstance(present, set) else present
        kind = replace(kind, start=known.get(name, kind.start))
        is_here = is_here and name not in _borrowed(block) and name not in _idle(block, ages)
        table.add(group, f"{block.key}.{name}", getattr(settings, name), kind, is_here)
    for at, each in enumerate(settings.at_ages):
        name, kind = ("value", replace(PROPORTION, start=0.5)) if each.value else ("logit", _LOGIT)
        key = f"{block.key}.at_ages.{at}.{name}"
        is_here = AT_AGES in present if isinstance(present, set) else present
        table.add(AT_AGES, key, getattr(each, name), kind, is_here)


def _idle(block: Block, ages: np.ndarray) -> tuple[str, ...]:
    """The parameters of a normal limb's logistic, if no age is left for it."""
    settings = block.settings
    if settings.peak_age is None:
        return ()
    young = ages[ages < (settings.peak_age.fixed or 0)]
    for each in settings.at_ages:
        young = young[~each.ages.counts(young)]
    return () if len(young) else ("age_50", "slope")


def lent_names(blocks: list[Block], served: np.ndarray) -> dict[str | None, set[str]]:
    """By a block's name, its parameters that the ``served`` blocks borrow."""
    found: dict[str | None, set[str]] = {}
    for block in itertools.compress(blocks, served):
        if block.settings.parameters_from:
            found.setdefault(block.settings.parameters_from, set()).update(_borrowed(block))
        if block.settings.at_ages_from:
            found.setdefault(block.settings.at_ages_from, set()).add(AT_AGES)
    return found
