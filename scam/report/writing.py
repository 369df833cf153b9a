"""Writing the page and the figures."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scam.errors import InputError, WriteError, is_full_disk
from scam.folders import write_whole
from scam.report import comparison, contents, page
from scam.report.blocks import Section, Sheet, Text
from scam.report.view import Source, view
from scam.results.container import Record
from scam.results.contents import REPORT, listed_files, read_summary
from scam.results.lock import turn_at
from scam.results.reading import read_folder


def _check_format(format: str) -> None:
    if format not in ("png", "svg"):
        raise InputError(f"figures cannot be written as {format!r}; use the format png or svg")


def _write(path: Path, data: bytes) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, data)
    except OSError as error:
        cause = f"{path} cannot be written ({error.strerror or error})"
        if is_full_disk(error):
            raise WriteError(f"{cause}; free some space, or choose another disk") from None
        raise InputError(
            f"{cause}; close it if it is open in another program, or choose another place"
        ) from None
    return path


def _write_own_page(path: Path, page: bytes, drawn_from: dict[str, Any]) -> None:
    """Write the page of a folder's run into it, unless another run has replaced that one."""
    with turn_at(path.parent):
        summary = read_summary(path.parent)
        if any(summary.get(key) != drawn_from.get(key) for key in ("created", "checksums")):
            raise InputError(
                f"{path.parent}: another run saved here while the page was drawn; try again"
            )
        _write(path, page)


def _save(sections: Sequence[Section], results: Any, folder: Path, format: str) -> list[Path]:
    written = []
    for block in (block for section in sections for block in page.made(section, results, format)):
        if isinstance(block, Sheet):
            written.append(_write(folder / f"{block.name}.{format}", block.image))
        elif isinstance(block, Text) and block.look == "failure":
            warnings.warn(block.lines[0], stacklevel=3)
    return written


def save_figures(
    results: Source, folder: str | os.PathLike[str], format: str = "png"
) -> list[Path]:
    """Write each figure of the page of ``results`` into ``folder``, and return the paths.

    ``format`` is ``png`` or ``svg``. A figure that fails gives a warning; the others are written.
    """
    _check_format(format)
    results = view(results)
    return _save(contents.sections(results), results, Path(folder), format)


def _run_names(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    paths = [folder.resolve() for folder in folders]
    for at, path in enumerate(paths):
        if path in paths[:at]:
            raise InputError(f"{folders[at]} is named twice; name each results folder once")
    names = []
    for path in paths:
        depth = 1
        while sum(other.parts[-depth:] == path.parts[-depth:] for other in paths) > 1:
            depth += 1
        names.append(Path(*path.parts[-depth:]).as_posix())
    return names


def _check_output(output: Path, folders: Sequence[Path]) -> None:
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file with -o, such as {output / 'a.html'}")
    # The ending keeps a slip from replacing data or results.
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report is a web page; give -o a name that ends in .html")
    is_report = output.name == REPORT and listed_files(output.parent)
    if is_report and [folder.resolve() for folder in folders] != [output.parent.resolve()]:
        raise InputError(f"{output} is the report of the run in that folder; choose another name")


def write_report(
    folders: Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str] | None = None,
    *,
    figures: str | os.PathLike[str] | None = None,
    figure_format: str = "png",
) -> Path:
    """Write the page of one saved run, or the comparison of several, as ``scam report`` does.

    Args:
        folders: results folders.
        output: the page; by default report.html in the one folder, or comparison.html here.
        figures: a folder in which to write each of the page's figures too.
        figure_format: ``png`` or ``svg``.
    """
    _check_format(figure_format)
    given = [folders] if isinstance(folders, str | os.PathLike) else folders
    if not (paths := [Path(folder) for folder in given]):
        raise InputError("there is nothing to report; name a folder that `scam run` wrote")
    named = zip(_run_names(paths), paths, strict=True)
    runs = {name: view(read_folder(path, Record)) for name, path in named}
    target = Path(output or (paths[0] / REPORT if len(runs) == 1 else "comparison.html"))
    _check_output(target, paths)
    if figures is not None and Path(figures).is_file():
        raise InputError(f"{figures} is a file; name a folder with --figures")
    results: Any = runs
    if len(runs) == 1:
        (results,) = runs.values()
        sections, text = contents.sections(results), page.render_page(results)
    else:
        sections = comparison.sections(runs)
        text = page.render(f"Comparison of {len(runs)} runs", [", ".join(runs)], sections, runs)
    if len(runs) == 1 and target.parent.resolve() == paths[0].resolve():
        _write_own_page(target, text.encode(), results.summary)
    else:
        _write(target.resolve(), text.encode())  # A link that the user named stays a link.
    if figures is not None:
        _save(sections, results, Path(figures), figure_format)
    return target
