"""Where the bins of a table by length meet."""

import numpy as np

from scam.errors import InputError
from scam.inputs.reading import Reader
from scam.inputs.remarks import Topic
from scam.inputs.tables.by_length import LengthBin, LengthTable
from scam.wording import quoted, some

_SLIGHT_GAP = 0.1
"""Of a range's width, as after 20-24.9: too little for its reading to matter."""


def _apart(table: LengthTable, first: LengthBin, second: LengthBin, remedy: str) -> InputError:
    return InputError(
        f"{table.table.name}: the bins {quoted(first.label)} and {quoted(second.label)} do not "
        f"meet; {remedy}"
    )


def _of_ranges(reader: Reader, key: str, table: LengthTable, given: str | None) -> np.ndarray:
    bins, name = table.bins, table.table.name
    low, high = np.array([(each.low, each.high) for each in bins]).T
    # As in 20-24, 25-29, ranges may name the first and last lengths that can be recorded.
    gaps = (low[1:] - high[:-1]).round(9)
    exact = np.zeros(len(gaps), bool)
    exact[0], exact[-1] = bins[0].strict, bins[-1].strict or (len(gaps) == 1 and bins[0].strict)
    step = float(min(gaps[~exact], default=0.0))
    step = step if step in (1.0, 0.5, 0.1, 0.01, 0.001) else 0.0
    for at in np.flatnonzero((gaps != step) & ~(exact & (gaps == 0)))[:1]:
        remedy = "start each where the one before ends, and give a bin with no fish its zeros"
        raise _apart(table, bins[at], bins[at + 1], remedy)
    edges: np.ndarray = low[1:].copy()
    edges[-1] += step * (bins[-1].strict and gaps[-1] == 0)
    if not step:
        if given:
            reader.remark(Topic.UNUSED, key, "`bins` (the ranges give the edges)")
        return edges
    is_slight = step < 1 and step <= _SLIGHT_GAP * (high - low + step).min() * (1 + 1e-9)
    if given is None and not is_slight:
        raise reader.error(
            key,
            f"{name} leaves {step:g} between its ranges, as after {quoted(bins[-2].label)}; set "
            f"bins: lower if lengths were rounded down, so that the edge is {edges[-1]:g}, or "
            f"bins: middle if to the nearest, so that it is {edges[-1] - step / 2:g}",
        )
    edges -= step / 2 * (given == "middle")
    reader.remark(Topic.READ_AS, name, f"{quoted(bins[-2].label)} ends at {edges[-1]:g}")
    return edges


def _of_lower_edges(table: LengthTable) -> np.ndarray:
    first, second, last = *table.bins[:2], table.bins[-1]
    if first.strict and first.high != second.low or first.high > second.low:
        raise _apart(table, first, second, "add the bins between, or correct the first")
    if last.strict and len(table.bins) > 2 and last.low == table.bins[-2].low:
        raise _apart(table, table.bins[-2], last, "head the last with its lower edge, as in 60+")
    return np.array([each.low for each in table.bins[1:]])


def _of_middles(table: LengthTable) -> np.ndarray:
    bins = table.bins
    middles = np.array([each.high if each.low < 0 else each.low for each in bins])
    edges: np.ndarray = (middles[1:] + middles[:-1]) / 2
    # The number of an open bin may be its edge, as in 52.5, 57.5, 60+, or its middle.
    for end, inward in [(0, 1), (-1, -1)]:
        if bins[end].low == bins[end].high:
            continue
        closed = [each.low for each in bins[::inward] if each.low == each.high][:2]
        width = abs(closed[1] - closed[0]) if len(closed) == 2 else np.nan
        distance = abs(middles[end + inward] - middles[end])
        if np.isclose(distance, width / 2):
            edges[end] = middles[end]
        elif bins[end].strict or not np.isclose(distance, width):
            pair = sorted([bins[end], bins[end + inward]])
            raise _apart(table, pair[0], pair[1], "head each with its middle, or all with ranges")
    return edges


def _name_uneven(reader: Reader, table: LengthTable, meaning: str) -> None:
    """Name bins of unequal width, which may be a sign that one with no fish is left out."""
    closed = [each for each in table.bins if each.low == each.high]
    steps = np.diff([each.low for each in closed])
    if len(steps) < 2 or not (wide := steps > 1.05 * steps.min()).any():
        return
    places = some(
        [f"{closed[at].label} to {closed[at + 1].label}" for at in np.flatnonzero(wide)], 3
    )
    text = f"bins of unequal width ({places})"
    if meaning == "lower":
        reader.remark(Topic.READ_AS, table.table.name, text)
    else:
        remedy = "their edges are put midway between the middles; ranges would say where they are"
        reader.remark(Topic.DOUBTFUL, table.table.name, f"{text[:-1]}: {remedy})")


def bin_edges(reader: Reader, key: str, table: LengthTable, given: str | None) -> np.ndarray:
    """The edges, (bins + 1,), from 0 to infinity. ``given`` is the YAML's ``bins``."""
    bins, name = table.bins, table.table.name
    if len(bins) < 2:
        raise reader.error(key, f"{name} has only one bin of length; a composition needs several")
    for at, each in enumerate(bins):
        if (each.low < 0 and at > 0) or (each.high == np.inf and at < len(bins) - 1):
            raise InputError(
                f"{name}: {quoted(each.label)} is an open bin, but there are others beyond it; "
                "only the first and the last can be open"
            )
    numbers = [each for each in bins if each.low == each.high]
    ranges = [each for each in bins if 0 < each.high - each.low < np.inf]
    if numbers and ranges:
        raise InputError(
            f"{name} has both single lengths, such as {quoted(numbers[0].label)}, and ranges, such "
            f"as {quoted(ranges[0].label)}; write every bin in the same way"
        )
    if not numbers:
        inner = _of_ranges(reader, key, table, given)
    elif given and table.stated and given != table.stated:
        raise reader.error(
            f"{key}.bins", f"is {given}, but the header of {name} says {table.stated}; change one"
        )
    elif meaning := given or table.stated:
        inner = _of_lower_edges(table) if meaning == "lower" else _of_middles(table)
        _name_uneven(reader, table, meaning)
    else:
        raise reader.error(
            key,
            f"{name} does not say whether {quoted(numbers[0].label)} is a bin's lower edge or its "
            "middle; add bins: lower or bins: middle",
        )
    edges = np.concatenate([[0.0], inner, [np.inf]])
    for at in np.flatnonzero(np.diff(edges) <= 0)[:1]:
        raise InputError(f"{name}: the bin {quoted(bins[at].label)} has no width; remove it")
    return edges


def bin_middles(table: LengthTable, edges: np.ndarray, given: str | None) -> np.ndarray:
    """Each bin's middle. One at an end that its label leaves open is as wide as the next."""
    low, high = np.array([(each.low, each.high) for each in table.bins]).T
    is_middle = (low == high) & ((given or table.stated) == "middle")
    widths = np.diff(edges)
    widths[0] = 2 * (edges[1] - low[0]) if is_middle[0] else edges[1] - low[0]
    if low[-1] < high[-1]:
        widths[-1] = high[-1] - edges[-2]
    for end, inner in [(0, 1), (-1, -2)]:
        if np.isinf(widths[end]):
            widths[end] = min(widths[inner], edges[1] if end == 0 else np.inf)
    middles = np.append(edges[1] - widths[0] / 2, edges[1:-1] + widths[1:] / 2)
    return np.where(is_middle, low, middles)
