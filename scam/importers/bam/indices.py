"""Indices of abundance. Each block of catchability becomes an index of its own."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from scam.importers.bam import side_files
from scam.importers.bam.biology import Spawning
from scam.importers.bam.blocks import Blocks
from scam.importers.bam.fleets import Fleet
from scam.importers.bam.index_forms import Form, candidates, catchabilities, is_q
from scam.importers.bam.matching import rounded
from scam.importers.bam.q_walks import steps_of
from scam.importers.bam.run import Constraint
from scam.importers.bam.totals import Total, fitted_as, total_of
from scam.importers.bam.weights import Weights
from scam.importers.bam.work import Work
from scam.importers.draft import without_none
from scam.wording import listed


@dataclass(frozen=True, eq=False)
class Index:
    """One of BAM's ``U.x``. ``periods`` has each log q with a mask of its years."""

    own: str
    total: Total
    form: Form
    periods: dict[Constraint, np.ndarray]
    names: list[str]


def _dated(work: Work, own: str, total: Total, weights: Weights, spawning: Spawning) -> Index:
    run, seen = work.run, total.seen
    log_q, steps = catchabilities(run, own), steps_of(run, own)
    wanted = np.log(total.predicted) - (np.cumsum(steps) - steps)
    for forms, abundance in candidates(run, own, weights, spawning):
        fitting = is_q((wanted - abundance)[:, seen], log_q)
        for at in np.flatnonzero(np.all(fitting.any(axis=2), axis=1))[:1]:
            which = np.full(len(seen), -1)
            which[seen] = fitting[at].argmax(axis=1)
            periods = {log_q[each]: which == each for each in dict.fromkeys(which[seen])}
            starts = [f"_{run.years[mask][0]}" * (len(periods) > 1) for mask in periods.values()]
            return Index(
                own, total, forms[at], periods, [own.replace(".", "_") + s for s in starts]
            )
    raise run.fault(
        f"no selectivity in sel.age, weight and time of year give {total.name}.pr with a log.q of "
        f"parm.cons. Have BAM write the index's selectivity as sel.m.{own}, and any weights in "
        "size.age.fishery"
    )


def _only_order(fitting: np.ndarray) -> np.ndarray | None:
    """The one rising run of positions with ``fitting`` (values, years) true, if there is one."""
    ends = []
    for marks in (fitting, fitting[::-1, ::-1]):
        chosen = [-1]
        for row in marks:
            if not (later := np.flatnonzero(row[chosen[-1] + 1 :])).size:
                return None
            chosen.append(chosen[-1] + 1 + later[0])
        ends.append(np.array(chosen[1:]))
    return ends[0] if np.array_equal(ends[0], fitting.shape[1] - 1 - ends[1][::-1]) else None


def _years_of(
    work: Work, own: str, predicted: np.ndarray, weights: Weights, spawning: Spawning
) -> np.ndarray:
    """The years of an index that the file has without them."""
    run, name = work.run, side_files.index_years_name(own)
    if (given := side_files.index_years(run, own, len(predicted))) is not None:
        work.draft.note(side_files.WAS_READ, name)
        return given
    log_q, wanted = catchabilities(run, own), np.log(predicted)
    for _, abundance in candidates(run, own, weights, spawning):
        for each in abundance[is_q(wanted[0] - abundance, log_q).any(axis=(1, 2))]:
            order = _only_order(is_q(wanted[:, None] - each, log_q).sum(axis=2) > 0)
            # Among so many forms, a few values could match by chance.
            if order is not None and len(order) >= 5:
                text = (
                    "The file gives no years for an index. Its predictions match these alone: {}."
                )
                work.draft.note(text, f"{own} in {listed(run.years[order])}")
                return run.years[order]
    raise run.fault(
        f"U.{own} has no years, and its predictions do not show them. Put {name} beside the "
        f".rdat, with the column `year` and a row for each of the {len(predicted)} values"
    )


def find_indices(work: Work, weights: Weights, spawning: Spawning) -> list[Index]:
    run, found = work.run, []
    apart = run.columns("U.series")
    for column in dict.fromkeys([*run.series, *apart]):
        if not (named := re.fullmatch(r"(U\.(.+))\.ob", column)):
            continue
        name, own = named.groups()
        if not work.was_fitted(name, f"lk.{name}"):
            continue
        columns = run.series
        if column not in columns:
            parts = {
                key: apart[key] for key in (column, f"{name}.pr", f"cv.{name}") if key in apart
            }
            if len(parts) < 3 or len({len(each) for each in parts.values()}) > 1:
                raise run.lacks(f"U.series${name}.pr and cv.{name}")
            years = _years_of(work, own, parts[f"{name}.pr"], weights, spawning)
            columns = {key: run.on_years(years, values) for key, values in parts.items()}
        if not (total := total_of(run, name, columns)).seen.any():
            raise run.lacks(f"t.series${column}")
        found.append(_dated(work, own, total, weights, spawning))
    return found


def _selection(
    work: Work, key: str, index: Index, fleets: list[Fleet], blocks: Blocks, needed: np.ndarray
) -> dict[str, Any]:
    if (matrix := index.form.selectivity) is None:
        return {}
    known = ~np.isnan(matrix[:, 0])
    for fleet in sorted(fleets, key=lambda fleet: fleet.own != index.own):
        if np.array_equal(fleet.selectivity[known], matrix[known]) and (fleet.f[needed] > 0).all():
            return {"fleet_selectivity": fleet.name}
    row = matrix[known][0]
    if (matrix[known] == row).all() and sorted(row)[-2:] == [0, 1]:
        return {"ages": int(work.run.ages[row.argmax()])}
    return {"selectivity": blocks.of(f"{key}.selectivity", index.own, matrix, needed)}


def index_sections(
    work: Work,
    index: Index,
    fleets: list[Fleet],
    weights: Weights,
    blocks: Blocks,
    constant: float,
    sampled: np.ndarray,
) -> dict[str, dict[str, Any]]:
    """By name. ``sampled`` marks the years of its compositions."""
    run, form, sections = work.run, index.form, {}
    cv, weight = fitted_as(work, index.total, constant, [f"indices.{name}" for name in index.names])
    if len(index.names) > 1:
        text = "An index whose catchability changes is one index for each period: {}."
        work.draft.note(text, " and ".join(index.names))
    for name, (log_q, years) in zip(index.names, index.periods.items(), strict=True):
        key = f"indices.{name}"
        columns = {"index": index.total.observed[years], "cv": rounded(cv[years])}
        section = {"file": work.draft.yearly(work.stem("index"), run.years[years], **columns)}
        if form.timing is None:
            section["measure"] = "spawning_output"
        elif form.weight is not None:
            own = work.at_age("weight", weights.in_units(form.weight))
            section |= {"measure": "biomass", "weight_at_age": own}
        sections[name] = section | without_none(
            timing=form.timing and rounded(form.timing),
            constant=constant or None,
            likelihood_weight=weight,
            catchability=work.from_log(f"{key}.catchability", log_q, form.factor),
            **_selection(work, key, index, fleets, blocks, index.total.seen | sampled),
        )
    return sections
