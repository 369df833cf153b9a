"""A whole run: check the input, fit, do each section that is present, and save."""

from __future__ import annotations

import contextlib
import importlib
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scam.analyses.validation import check
from scam.classical.sections import SECTIONS, check_sections
from scam.config.analyses.sections import STEPS, FitAnalyses
from scam.config.classical.sections import ClassicalSections
from scam.config.messages import suggestion
from scam.errors import InputError, Problems
from scam.fitting.problem import build_problem
from scam.inputs.assessment import Assessment, read_assessment
from scam.results.folder import check_destination, checkpoint_folder

if TYPE_CHECKING:
    from scam.analysis import Analysis
    from scam.fitting.fit import Fit
    from scam.saving import Results


def _chosen(assessment: Assessment, only: Sequence[str] | None) -> list[str]:
    """The sections to do, in order. An analysis of the fit brings the fit with it."""
    config = assessment.config
    of_fit = config.sections(FitAnalyses)
    present = [*config.sections(ClassicalSections), *["fit"] * bool(config.fleets), *of_fit]
    if only is None:
        return present
    names = [only] if isinstance(only, str) else list(only)
    for name in names or [""]:
        if name in (*SECTIONS, *STEPS) and name not in present:
            fault = f"{assessment.source} has no such section; add it there or with --set"
            raise InputError(f"--only {name}: {fault}")
        if name not in present:
            fault = f"there is no such analysis; {suggestion(name, present)}"
            raise InputError(f"--only {name}: {fault}")
    names += ["fit"] * bool(set(names) & set(of_fit))
    return [name for name in present if name in names]


def _check(assessment: Assessment, sections: list[str]) -> list[str]:
    """Raise for bad input, and return the warnings of the classical sections' readers."""
    problems = Problems()
    cautions: list[str] = []
    if set(sections) & set(SECTIONS):
        with problems.collect():
            cautions += check_sections(assessment)
    if "fit" in sections:
        with problems.collect():
            build_problem(assessment)
    # A fault of the base model would otherwise be repeated for each variant of it.
    for name in sections if not problems.found else []:
        with problems.collect():
            check(assessment, name)
    problems.raise_if_any()
    return cautions


def check_all(assessment: Assessment) -> list[str]:
    """Check every section, and return the warnings of the classical sections' readers."""
    return _check(assessment, _chosen(assessment, None))


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Assessment:
    """Read and check a YAML file and its tables.

    Args:
        path: the file, or a folder that has a config.yaml.
        changes: new values by dotted key; None removes a key.

    Raises:
        InputError: listing every problem, each with its place and remedy.

    >>> path = scam.write_example("gulf-menhaden", "menhaden")
    >>> scam.load(path, {"years.last": 2000}).config.years.last
    2000
    """
    assessment = read_assessment(path, changes)
    check_all(assessment)
    return assessment


def _analyse(
    fit: Fit, names: list[str], execution: dict[str, Any], checkpoints: Path | None
) -> tuple[list[Analysis], list[str]]:
    done: dict[str, Analysis] = {}
    skipped = []
    for name in names:
        step = STEPS[name]
        if step.needs_convergence and not fit.converged:
            skipped.append(name)
            continue
        folder = checkpoints and checkpoints / name
        options = {**execution, "checkpoints": folder} if step.refits else {}
        if step.shows_progress:
            options["progress"] = execution["progress"]
        if step.takes_ensemble:
            options["ensemble"] = done.get(getattr(fit.assessment.config, name).uncertainty)
        done[name] = getattr(importlib.import_module(f"scam.analyses.{name}"), name)(fit, **options)
    verb = "were" if skipped[1:] else "was"
    warning = f"{', '.join(skipped)} {verb} not run, as the base fit did not converge."
    return list(done.values()), [warning] * bool(skipped)


def run(
    assessment: Assessment | str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    only: Sequence[str] | None = None,
    report: bool = True,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> Results:
    """Do every section of an assessment, as ``scam run`` does.

    Args:
        assessment: from ``load``, or the path of a YAML file.
        output: the results folder. Without one, nothing is written.
        only: the sections to do; ``["fit"]`` is the base fit alone.
        report: whether the folder gets a report.html.
        workers: the size of a local Dask cluster for the refits.
        scheduler: the address, or the client, of an existing one.
        progress: whether batches show progress bars.
    """
    if not isinstance(assessment, Assessment):
        assessment = read_assessment(assessment)
    sections = _chosen(assessment, only)
    _check(assessment, sections)
    checkpoints = None
    if output is not None:
        check_destination(Path(output))
        checkpoints = checkpoint_folder(Path(output))

    from scam import saving
    from scam.fitting.refits.cluster import connected

    of_fit = [name for name in sections if name in STEPS]
    with connected(workers, scheduler, any(STEPS[name].refits for name in of_fit)) as client:
        analyses = [SECTIONS[name](assessment) for name in SECTIONS if name in sections]
        if "fit" in sections:
            from scam.fitting.fit import fit

            base = fit(assessment)
            execution = {"scheduler": client, "progress": progress}
            done, skipped = _analyse(base, of_fit, execution, checkpoints)
            results = saving.Results.of(base, *done, *analyses, warnings=skipped)
        else:
            results = saving.Results.of(assessment, *analyses)
    if output is not None and checkpoints is not None:
        if report:
            saving.save_with_report(results, Path(output), only_copy=True)
        else:
            saving.save(results, Path(output), {}, only_copy=True)
        for name in of_fit:
            shutil.rmtree(checkpoints / name, ignore_errors=True)
        with contextlib.suppress(OSError):
            checkpoints.rmdir()
    return results
