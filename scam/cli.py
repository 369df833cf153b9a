"""The ``scam`` command."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from scam import exits
from scam.cautions import as_stored, labelled
from scam.version import __version__

app = typer.Typer(
    cls=exits.Commands,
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


def _changes(settings: list[str] | None) -> dict[str, Any]:
    from scam.config.overrides import parse_setting

    return dict(map(parse_setting, settings or []))


def _version(wanted: bool) -> None:
    if wanted:
        exits.say(f"scam {__version__}")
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
            exits.say(f"{known:24}{description}")
        return
    config = write_example(name, folder, source=source)
    exits.say(f"Wrote {config}. Next: scam run {config}")


@app.command("import")
def import_(
    source: Annotated[
        Path,
        typer.Argument(help="An ASAP3 .dat file, a folder of Lowestoft files, or BAM's .rdat."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where to write.")],
    sam: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Give Lowestoft files SAM's state-space model: its model.cfg, or `default`.",
        ),
    ] = None,
    wham: Annotated[
        bool,
        typer.Option("--wham", help="Read an ASAP3 file as WHAM does, ready for random effects."),
    ] = False,
) -> None:
    """Convert another tool's files to config.yaml and CSV tables."""
    from scam.importers import import_stock

    imported = import_stock(source, output, sam=sam, wham=wham)
    for line in imported.agreement:
        exits.say(line)
    for note in imported.notes:
        exits.say(f"Note: {note}")
    exits.say(f"Wrote {imported.config}. Next: scam run {imported.config}")


@app.command()
def check(config: ConfigFile, settings: Settings = None) -> None:
    """Validate and summarise an assessment, without fitting."""
    from scam.fitting.doubtful_settings import input_warnings
    from scam.fitting.problem import build_problem
    from scam.inputs.assessment import read_assessment
    from scam.runner import check_all

    assessment = read_assessment(config, _changes(settings))
    cautions = check_all(assessment)
    exits.say(repr(assessment))
    if assessment.stock is not None:
        model = build_problem(assessment).model
        free, is_state = model.parameters.free, model.parameters.is_state
        states = f", with {(free & is_state).sum():,} states integrated out" * bool(is_state.any())
        exits.say(f"Parameters to estimate: {(free & ~is_state).sum()}{states}")
        cautions += input_warnings(assessment.config, model.stock)
        cautions = [*model.stock.warnings, *model.notes, *cautions]
    for line in labelled(as_stored(cautions)):
        exits.say(line)
    exits.say("The input is valid.")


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

        exits.say(f"{run_text(results)}\n\nResults: {output}")
        if not no_report:
            exits.say(f"Report:  {output / 'report.html'}")
    except BaseException as error:
        error.add_note(f"The results are saved in {output}.")
        raise
    if results.converged is False:
        raise typer.Exit(exits.Status.NOT_CONVERGED.value)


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

    page = write_report(folders, output, figures=figures, figure_format=figure_format)
    exits.say(f"Report: {page}")


@app.command()
def schema() -> None:
    """Print the YAML's JSON Schema, for completion in editors."""
    from scam.config.schema import Config

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    exits.say(json.dumps(dialect | Config.model_json_schema(), indent=2))


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A Windows console lacks many characters.
    with exits.explaining_failures(own_process=arguments is None):
        app(arguments, prog_name="scam")
