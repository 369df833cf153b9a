"""The ``scam`` command. Every failure ends in one message and a ``Status`` of its own."""

import atexit
import contextlib
import enum
import gc
import json
import logging
import os
import re
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from scam import errors
from scam.cautions import rank_of, ranked
from scam.version import __version__


class Status(enum.IntEnum):
    """The exit statuses, which docs/results.md lists. The last two are those of any command."""

    DONE = 0
    NOT_CONVERGED = 1
    BAD_INPUT = 2
    NOT_WRITTEN = 3
    CLUSTER = 4
    OUT_OF_MEMORY = 5
    INTERNAL = 6
    INTERRUPTED = 130
    CLOSED_PIPE = 141


class _Failed(BaseException):
    """Carries a failure past typer, which would give several kinds of them the status 1."""

    def __init__(self, error: BaseException) -> None:
        self.error = error


@contextlib.contextmanager
def _past_typer() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, EOFError, OSError, typer.Abort) as error:
        raise _Failed(error) from None


class _Commands(TyperGroup):
    def make_context(self, *arguments: Any, **options: Any) -> Any:
        with _past_typer():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: Any) -> Any:
        with _past_typer():
            return super().invoke(ctx)


app = typer.Typer(
    cls=_Commands,
    help="Statistical catch-at-age stock assessment.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The assessment's YAML file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key to a YAML value."),
]


def _say(text: str, *, error: bool = False) -> None:
    # Control characters in a user's names must not reach the terminal.
    print(
        re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text),
        file=sys.stderr if error else sys.stdout,
        flush=True,
    )


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    with contextlib.suppress(OSError):
        _say(f"Warning: {message}", error=True)


def _changes(settings: list[str] | None) -> dict[str, Any]:
    from scam.config.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def _version(wanted: bool) -> None:
    if wanted:
        _say(f"scam {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The example; leave out to list them.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="By default, NAME.")
    ] = None,
    source: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A local copy of the file to be downloaded.")
    ] = None,
) -> None:
    """List the examples, or write one's config.yaml and data."""
    from scam.examples import list_examples, write_example

    if name is None:
        for known, description in list_examples().items():
            _say(f"{known:24}{description}")
        return
    config = write_example(name, folder, source=source)
    _say(f"Wrote {config}. Next: scam run {config}")


@app.command("import")
def import_(
    source: Annotated[
        Path, typer.Argument(help="An ASAP3 .dat file, or a folder of Lowestoft files.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")],
) -> None:
    """Convert another tool's files to config.yaml and CSV tables."""
    from scam.importers import import_stock

    imported = import_stock(source, output)
    for note in imported.notes:
        _say(f"Note: {note}")
    _say(f"Wrote {imported.config}. Next: scam run {imported.config}")


@app.command()
def check(config: ConfigFile, settings: Settings = None) -> None:
    """Validate and summarise an assessment, without fitting."""
    from scam.fitting.problem import build_problem
    from scam.inputs.assessment import read_assessment
    from scam.runner import check_all

    assessment = read_assessment(config, _changes(settings))
    cautions = check_all(assessment)
    _say(repr(assessment))
    if assessment.stock is not None:
        model = build_problem(assessment).model
        _say(f"Parameters to estimate: {model.parameters.free.sum()}")
        cautions = [*model.stock.warnings, *model.notes, *cautions]
    for caution in ranked(cautions):
        _say(f"{'Note' if rank_of(caution) == 'minor' else 'Warning'}: {caution}")
    _say("The input is valid.")


@app.command()
def run(
    config: ConfigFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="By default, results/ beside CONFIG."),
    ] = None,
    settings: Settings = None,
    only: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Do these sections alone, such as fit.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.html.")] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Refit on a local Dask cluster of this size.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Refit on an existing Dask cluster.")
    ] = None,
) -> None:
    """Fit the model, do every analysis in the YAML, and write the results."""
    from scam import runner
    from scam.inputs.assessment import read_assessment

    assessment = read_assessment(config, _changes(settings))
    output = output or Path(assessment.source).parent / "results"
    names = None if only is None else [name.strip() for name in only.split(",")]
    results = runner.run(
        assessment, output, only=names, report=not no_report, workers=workers, scheduler=scheduler
    )
    try:
        from scam.terminal import run_text

        _say(f"{run_text(results)}\n\nResults: {output}")
        if not no_report:
            _say(f"Report:  {output / 'report.html'}")
    except BaseException as error:
        error.add_note(f"The results are saved in {output}.")
        raise
    if results.converged is False:
        raise typer.Exit(Status.NOT_CONVERGED.value)


@app.command()
def report(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="By default DIR/report.html, or comparison.html here for several folders.",
        ),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write each figure as a file here.")
    ] = None,
    figure_format: Annotated[str, typer.Option("--format", help="png or svg.")] = "png",
) -> None:
    """Write the page for saved results, without refitting. Several folders are compared."""
    from scam.report import write_report

    _say(f"Report: {write_report(folders, output, figures=figures, figure_format=figure_format)}")


@app.command()
def schema() -> None:
    """Print the YAML's JSON Schema, for completion in editors."""
    from scam.config.schema import Config

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    _say(json.dumps(dialect | Config.model_json_schema(), indent=2))


def _interrupted(error: BaseException | None) -> bool:
    """Whether Ctrl-C lies behind this. A library that is being imported reports it as its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt | typer.Abort):
        error = error.__cause__ or error.__context__
    return error is not None


def _explained(error: BaseException) -> tuple[Status, str]:
    if isinstance(error, errors.WriteError):
        return Status.NOT_WRITTEN, f"Error: {error}"
    if _interrupted(error):
        return Status.INTERRUPTED, "Interrupted. A batch that is run again resumes."
    if isinstance(error, errors.ClusterError):
        return Status.CLUSTER, f"Error: {error}"
    if isinstance(error, errors.InputError):
        return Status.BAD_INPUT, f"Error: {error}"
    if isinstance(error, BrokenPipeError):
        return Status.CLOSED_PIPE, "Error: the program that was reading the output has stopped."
    if errors.is_full_disk(error):
        return Status.NOT_WRITTEN, f"Error: the disk is full ({error}); free some space."
    if errors.is_out_of_memory(error):
        return Status.OUT_OF_MEMORY, (
            "Error: out of memory; close other programs, or ask for fewer workers, replicates or "
            "draws."
        )
    cause = str(error)
    if not isinstance(error, errors.ReportError):
        cause = f"scam failed unexpectedly ({type(error).__name__}: {cause[:300]})"
    return Status.INTERNAL, (
        f"Error: {' '.join(cause.split())}. For a bug report, run again with SCAM_TRACEBACK=1 in "
        "the environment."
    )


def _fail(error: BaseException) -> Status:
    status, message = _explained(error)
    with contextlib.suppress(OSError):
        if os.environ.get("SCAM_TRACEBACK"):
            traceback.print_exception(error)
        _say(" ".join([message, *getattr(error, "__notes__", ())[-1:]]), error=True)
    return status


def _drop_unwritable_output() -> None:
    """Python would try to write it again as it exits, complain, and change the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _interrupt_again(lost: Any) -> None:
    """Python prints and then ignores a Ctrl-C that falls within a clean-up, such as JAX's."""
    if isinstance(lost.exc_value, KeyboardInterrupt):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


def _take_over_process() -> None:
    """Settings that suit the command, but not a program that calls ``main``."""
    # Collecting among the many objects that imports make is a quarter of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    sys.unraisablehook = _interrupt_again
    on_cluster = any(word.startswith(("--workers", "--scheduler")) for word in sys.argv)
    if on_cluster and not os.environ.get("SCAM_TRACEBACK"):
        logging.disable()  # Dask logs tracebacks for the failures that scam puts in a line.


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A Windows console lacks many characters.
    if arguments is None:
        _take_over_process()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("always", category=UserWarning, module=r"scam\b")
            warnings.showwarning = _show_warning
            app(arguments, prog_name="scam")
    except (Exception, KeyboardInterrupt, _Failed) as error:
        sys.exit(_fail(error.error if isinstance(error, _Failed) else error).value)
    finally:
        if arguments is None:  # From here on Ctrl-C just ends the process.
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        _drop_unwritable_output()
