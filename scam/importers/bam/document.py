"""The sections of the YAML, put together from what each part of the run was found to be."""

from typing import Any

import numpy as np

from scam.importers.bam import priors
from scam.importers.bam.biology import Spawning, biology_section
from scam.importers.bam.blocks import Blocks
from scam.importers.bam.compositions import add_composition
from scam.importers.bam.first_year import initial_section
from scam.importers.bam.fleets import Fleet, fleet_section
from scam.importers.bam.growth import growth_curves, length_section
from scam.importers.bam.indices import find_indices, index_sections
from scam.importers.bam.q_walks import walk_settings
from scam.importers.bam.recruitment import recruitment_section
from scam.importers.bam.samples import find_samples
from scam.importers.bam.totals import shared_constant
from scam.importers.bam.weights import Weights
from scam.importers.bam.work import Work
from scam.importers.draft import without_none
from scam.wording import some


def _units(work: Work, weights: Weights) -> dict[str, str] | None:
    label = work.run.info.get("units.ssb", "").strip()
    if weights.units is None:
        work.draft.note(
            "The run's labels of units could not be confirmed, so none are declared. Numbers are "
            "as in N.age, spawning output as in SSB, and biomass in the unit of BAM's landings."
        )
        return None
    return weights.units | {"spawning_output": label or "BAM's unit of SSB"}


def _note_priors(work: Work) -> None:
    if work.priors.left_out:
        work.draft.note(
            "The run has a flaw: parm.cons lists a prior that lk.priors shows was not applied. It "
            "is left out here too: {}.",
            some(work.priors.left_out, 20),
        )
    if not work.priors.is_matched:
        work.draft.note(
            f"lk.priors is {work.run.like['lk.priors']:g}, but the priors that parm.cons lists "
            f"for estimated parameters give {work.priors.total:g}. Those are imported. If BAM "
            "applied others, a refit will differ from its results; compare the two.",
            summary="The priors could not be confirmed to be those of BAM's run.",
        )


def _note_unplaced(work: Work) -> None:
    run, copies = work.run, priors.repeats(work.run)
    if copies:
        text = "The run has a flaw: parm.cons repeats some parameters under other names, so it "
        work.draft.note(
            text + "may lack others. The repeats are left out: {}.", some(sorted(copies))
        )
    free = [own for own in run.constraints.values() if own.is_free and own.name not in copies]
    # Each year's F is a parameter of its own, in place of BAM's mean and deviations.
    lost = [own for own in free if own.name not in work.placed and "avg.F" not in own.name]
    # One that never left its start is of a part of the template that the run does not use.
    lost = [own for own in lost if own.estimate != own.start]
    if lost:
        work.draft.note(
            "BAM estimated parameters that have no place in the imported model: {}. Whatever they "
            "act on is held at BAM's values, so a refit may differ and its errors be too small.",
            some([own.name for own in lost], 20),
            summary="BAM's {} are not estimated here.",
        )


def model_sections(
    work: Work, fleets: list[Fleet], spawning: Spawning, weights: Weights
) -> dict[str, Any]:
    run, growth = work.run, growth_curves(work.run)
    indices = find_indices(work, weights, spawning)
    samples = find_samples(work, fleets, indices, spawning, growth)
    constant = shared_constant(work, [k.total for k in fleets] + [u.total for u in indices])
    blocks, initial = Blocks(work, growth), initial_section(work, fleets, spawning)
    early = initial.get("f_fleets", [fleet.name for fleet in fleets if "f_years" in initial])
    series: dict[str, dict[str, Any]] = {"fleets": {}, "indices": {}}
    for fleet in fleets:
        section = fleet_section(work, fleet, weights, blocks, constant, fleet.name in early)
        if series["fleets"].setdefault(fleet.name, section) is not section:
            raise run.fault(f"two fleets would both be named {fleet.name}; rename one in BAM")
    for index in indices:
        own = [each for each in samples if each.source.key == f"indices.{index.names[0]}"]
        years = [year for each in own for at in each.years for year in each.pools.get(at, [at])]
        sampled = np.isin(run.years, years)
        series["indices"] |= index_sections(work, index, fleets, weights, blocks, constant, sampled)
        walk = walk_settings(work, index.own, index.names, index.total.seen)
        series["indices"][index.names[0]] |= walk
    for each in samples:
        kind, name = each.source.key.split(".")
        add_composition(work, each, series[kind][name])
    lengths = [binning.lengths for each in samples for binning in each.binnings if binning.lengths]
    sections = without_none(
        units=_units(work, weights),
        biology=biology_section(work, spawning, weights),
        length_at_age=length_section(work, lengths + blocks.lengths) or None,
        recruitment=recruitment_section(work, spawning),
        initial=initial,
        fleets=series["fleets"],
        indices=series["indices"] or None,
    )
    _note_priors(work)
    _note_unplaced(work)
    return sections
