"""One import from start to end: infer the run's structure, write it, and check what was written."""

from pathlib import Path

from scam.errors import InputError
from scam.importers.bam import benchmarks, check
from scam.importers.bam.biology import find_spawning
from scam.importers.bam.document import model_sections
from scam.importers.bam.fleets import find_fleets
from scam.importers.bam.prior_counts import recount_priors
from scam.importers.bam.priors import applied_priors
from scam.importers.bam.run import Run
from scam.importers.bam.unsupported import refuse_unaccounted, refuse_unsupported
from scam.importers.bam.weights import find_weights
from scam.importers.bam.work import Work
from scam.importers.draft import Draft
from scam.wording import some

_COMMENTS: dict[tuple[str, ...], str] = {
    ("biology", "fecundity"): "BAM's reprod: sex ratio times maturity times weight or eggs.",
    ("recruitment",): "Starts, bounds and priors are those of parm.cons. To start from BAM's "
    f"estimates, add\nestimation: {{start_from: {check.ESTIMATES}}}",
}


def convert_run(path: Path, draft: Draft) -> None:
    run = Run(path)
    refuse_unsupported(run)
    draft.years, draft.ages = run.years, run.ages
    work, weights = Work(run, draft, applied_priors(run)), find_weights(run)
    fleets, spawning = find_fleets(run, weights), find_spawning(run)
    sections = model_sections(work, fleets, spawning, weights)
    refuse_unaccounted(run, work.accounted | {"lk.priors"})
    solved = benchmarks.solved_points(work, spawning, weights)
    points = benchmarks.points_section(work, solved, fleets, spawning, weights)
    sections["reference_points"] = points

    def write() -> None:
        name = run.info.get("species", "").strip() or path.stem
        origin = f"Imported from {path.name}, a run of the Beaufort Assessment Model (BAM)."
        draft.finish(name, origin, sections, _COMMENTS)

    write()
    try:
        if work.prior_settings and not work.priors.is_matched:
            recount_priors(work, draft.folder / "config.yaml")
            write()
        pairs = benchmarks.comparable(run, solved, points)
        model, advice = check.compare(work, draft.folder / "config.yaml", pairs)
    except InputError as error:
        problems = (text.replace(str(draft.folder), "") for text in error.problems)
        raise InputError(f"{path} has values that scam's model cannot take", *problems) from None
    draft.agreement = check.as_lines(model + advice)
    if wrong := [each.name for each in model if not each.agrees]:
        lead = (
            f"at BAM's estimates, the imported model does not give BAM's {some(wrong)}. The run "
            "has some feature that was not recognised, so nothing was written."
        )
        raise run.fault("\n".join([lead, *draft.agreement]))
    if wrong := [
        f"{x.name} is {x.scam:.4g}, and BAM's {x.bam:.4g}" for x in advice if not x.agrees
    ]:
        text = "Even at BAM's estimates, some benchmarks are not BAM's: {}."
        draft.note(f"{text} Check `reference_points` before giving advice.", *wrong, summary=text)
        write()
