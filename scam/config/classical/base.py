"""Building blocks of the classical sections."""

from typing import Annotated

from scam.config.base import Section, TableFile, file_by_name, shorthand


class RecordFile(TableFile):
    """A table with a row for each record. The file's name may stand alone."""

    columns: dict[str, str] = {}
    """Your own heading for any expected column, such as `{catch: landings_kt}`."""


Records = Annotated[RecordFile, shorthand(file_by_name, str | RecordFile)]


def given(section: Section, *keys: str) -> list[str]:
    """Those of ``keys`` that have a value."""
    return [key for key in keys if getattr(section, key) is not None]
