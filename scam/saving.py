"""The results that users hold: a record that can be saved with its report, and opened again."""

import os
from dataclasses import dataclass
from pathlib import Path

from scam.errors import ReportError, is_out_of_memory
from scam.results.container import Record
from scam.results.contents import REPORT
from scam.results.reading import read_folder
from scam.results.writing import save


@dataclass(frozen=True, repr=False, eq=False)
class Results(Record):
    """What a results folder holds. docs/results.md describes each part.

    Attributes:
        summary: summary.json.
        tables: each CSV file, by its name without the ending; also as ``results["runs"]``.
        arrays: model.nc, as (dimensions, values, unit) by name; ``dataset()`` gives it to xarray.
        draws: the draws of each analysis that has any; ``.to_arviz()`` gives them to ArviZ.
        inputs: the bytes of config.yaml and its tables, by their path within inputs/.
    """

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the results in ``folder``, whole or not at all, with report.html if ``report``."""
        return save_with_report(self, Path(folder)) if report else save(self, Path(folder), {})


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open a ``folder`` that ``scam run`` or ``Results.save`` wrote.

    A file that has changed but is still of use gives a warning.

    Raises:
        InputError: naming each file that is missing or damaged.
    """
    return read_folder(Path(folder), Results)


def save_with_report(results: Record, folder: Path, *, only_copy: bool = False) -> Path:
    """Save with report.html, or without it if drawing fails or is interrupted, and then raise."""
    try:
        from scam.report import render_page

        page = render_page(results).encode()
    except BaseException as error:
        save(results, folder, {}, only_copy=only_copy)
        saved = f"The results are saved in {folder}, without a report"
        if isinstance(error, Exception) and not is_out_of_memory(error):
            cause = f"{type(error).__name__}: {error}"
            raise ReportError(f"the report could not be drawn ({cause}). {saved}") from error
        error.add_note(f"{saved}; `scam report` draws it.")
        raise
    return save(results, folder, {REPORT: page}, only_copy=only_copy)
