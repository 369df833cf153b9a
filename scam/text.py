"""Reading a user's file, and working out how its text is encoded."""

import codecs
import difflib
import itertools
import math
import re
import stat
from pathlib import Path

from scam import limits
from scam.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Office document",
    b"\x1f\x8b": "a gzip archive or an R data file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
# Python counts these as text encodings, but they rewrite escapes or take quadratic time.
_NOT_FOR_FILES = {"punycode", "idna", "unicode-escape", "raw-unicode-escape", "undefined"}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)


def read_bytes(path: Path) -> bytes:
    """The content of an ordinary file of at most ``limits.FILE_BYTES``."""
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder; name a file in it")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is a device or a pipe; save the data in an ordinary file")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; {_near_name(path)}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); check the path and its permissions, "
            "and close any program that has the file open"
        ) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name; retype it") from None
    check_size(data, str(path))
    return data


def check_size(data: bytes | str, name: str, limit: int = limits.FILE_BYTES) -> None:
    if len(data) > limit:
        raise InputError(
            f"{name} is larger than the limit of {limit:,} bytes; check that it is the right file"
        )


def _near_name(path: Path) -> str:
    try:
        names = {p.name.lower(): p.name for p in itertools.islice(path.parent.iterdir(), 5000)}
    except OSError:
        return f"there is no folder {path.parent}"
    if path.name in names.values():
        return "it is a link to a file that is gone"
    near = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.7)
    return f"did you mean {names[near[0]]}?" if near else "check the name and the folder"


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark and with every line ending as ``\\n``.

    A mark settles the encoding. Without one, ``encoding`` is used if given; otherwise UTF-16 and
    UTF-32 are known by their zero bytes, and what is not UTF-8 is taken as Windows-1252.
    """
    check_size(data, name)
    for start, kind in _BINARY_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}, not text; save it as plain text")
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or _checked(encoding, name) or _wide_encoding(data)
    try:
        text = data.decode(codec or "utf-8")
    except UnicodeError:
        if codec:
            raise InputError(
                f"{name} is not valid {codec} text: it is damaged, cut short or in another "
                "encoding; save it again as UTF-8"
            ) from None
        # charset-normalizer misread 7 of 12 short Western tables, so the code page is not guessed.
        # Byte by byte, since a file edited in two programs may hold both.
        text = data.decode("utf-8", errors="surrogateescape").translate(_WESTERN)
    # Ctrl-Z ends a DOS file.
    text = text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, line {line}: has the control character {control[0]!r}, so the file is "
            "damaged or is not text; save it again as UTF-8 text"
        )
    return text


def is_guessed(data: bytes) -> bool:
    """Whether ``decode``, given no encoding, has to assume Windows-1252."""
    if data.startswith(tuple(mark for mark, _ in _MARKS)) or _wide_encoding(data):
        return False
    return data.decode("utf-8", errors="ignore").encode() != data


def looks_garbled(text: str) -> bool:
    """Whether text taken as Windows-1252 has more accents in a row than Western words do."""
    return bool(re.search(r"[^\x00-\x7f]{4}|\ufffd|([^\x00-\x7f][@-~]?){6}", text))


def _checked(encoding: str | None, name: str) -> str | None:
    if encoding is None:
        return None
    try:
        if codecs.lookup(encoding).name not in _NOT_FOR_FILES:
            "a".encode(encoding)
            return encoding
    except (LookupError, ValueError):
        pass
    raise InputError(
        f"{name}: `encoding` {encoding!r} is not a text encoding; use one such as utf-8 or cp1252"
    )


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, from where the zero bytes of its ASCII characters fall."""
    start = data[:4000]
    zeros = tuple(2 * start[i::4].count(0) > len(start[i::4]) for i in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zeros)


def check_lines(text: str, name: str) -> None:
    if text.count("\n") > limits.FILE_LINES:
        raise InputError(
            f"{name} has more than the limit of {limits.FILE_LINES:,} lines; "
            "check that it is the right file"
        )


def plain_number(word: str) -> float | None:
    """A finite number as C, Fortran and R write it, or None."""
    if len(word) > 400 or not _PLAIN_NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if math.isfinite(value) else None
