"""Other tools' files, converted to a YAML file and CSV tables.

Each format is a folder with two functions. ``detect(path)`` says whether a file or folder is in
that format, and ``convert(path, draft)`` writes it into a ``Draft`` or raises an ``InputError``.
``sam/`` and ``wham/`` are asked for and not detected. The first gives Lowestoft files the model of
a SAM configuration, and the second reads an ASAP3 file as WHAM does.
"""

import importlib
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from scam.errors import InputError
from scam.folders import folder_contents, write_new_files

FORMATS = ("bam", "asap", "lowestoft")
"""The first that detects a source converts it."""


@dataclass(frozen=True)
class Imported:
    """The new YAML file, and every choice made or thing left out. Its header has them too.

    For a BAM run, ``agreement`` has the lines of a table of scam's results beside BAM's.
    """

    config: Path
    notes: tuple[str, ...]
    agreement: tuple[str, ...] = ()


def write_stock(
    source: Path, folder: Path, sam: str | os.PathLike[str] | None = None, wham: bool = False
) -> Imported:
    """Convert ``source`` into ``folder``, without checking the result as an assessment."""
    # Imported late, as the formats are: `scam example` needs admb.py, and none of the schema.
    from scam.importers.draft import Draft
    from scam.importers.refusals import refusal
    from scam.importers.sam import convert as convert_sam
    from scam.importers.wham import convert as convert_wham

    formats = {name: importlib.import_module(f"scam.importers.{name}") for name in FORMATS}
    if (found := next((name for name in FORMATS if formats[name].detect(source)), None)) is None:
        raise refusal(source)
    if sam is not None and found != "lowestoft":
        raise InputError(
            f"--sam needs a folder of Lowestoft files, and {source} is not one: it has a model of "
            "its own. Import it without --sam"
        )
    if wham and found != "asap":
        raise InputError(
            f"--wham needs an ASAP3 .dat file, and {source} is not one. Import it without --wham"
        )
    with tempfile.TemporaryDirectory() as scratch:
        draft = Draft(Path(scratch))
        if wham:
            convert_wham(source, draft)
        elif sam is None:
            formats[found].convert(source, draft)
        else:
            convert_sam(source, sam, draft)
        config = write_new_files(folder, folder_contents(Path(scratch))) / "config.yaml"
    return Imported(config, tuple(draft.notes), tuple(draft.agreement))


def import_stock(
    source: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    sam: str | os.PathLike[str] | None = None,
    wham: bool = False,
) -> Imported:
    r"""Convert another tool's input to config.yaml and CSV tables.

    Args:
        source: an ASAP3 .dat file, a folder of Lowestoft files, or the .rdat of a BAM run.
        folder: where to write. It is made if need be, and no file in it is replaced.
        sam: for Lowestoft files, SAM's configuration file (model.cfg), or "default" for SAM's
            defaults. The result is then SAM's state-space model, and not a penalised one.
        wham: read an ASAP3 file as WHAM does, ready for random effects to be switched on.

    Returns:
        The YAML's path as ``config``, and what was chosen or left out as ``notes``. For BAM,
        ``agreement`` compares scam's model with the run, at BAM's estimates.

    Example:
        >>> from pathlib import Path
        >>> Path("hake").mkdir()
        >>> top = "Hake\n1 2\n2001 2009\n1 2\n2\n"  # Nine years and two ages, with one row for all.
        >>> for name, row in dict(cn="90 40", cw="1 2", sw="1 2", nm="0.2 0.2", mo="0 1").items():
        ...     _ = Path(f"hake/{name}.dat").write_text(top + row)
        >>> scam.load(scam.import_stock("hake", "imported").config).stock.ages.tolist()
        [1, 2]
    """
    from scam.fitting.problem import build_problem
    from scam.inputs.assessment import read_assessment

    source, folder = Path(source), Path(folder)
    imported = write_stock(source, folder, sam, wham)
    try:
        build_problem(read_assessment(imported.config))
    except InputError as error:
        first = f"{source} was converted, but some of its values must be corrected in {folder}"
        raise InputError(first, *error.problems) from None
    return imported
