"""Plain values as readable YAML, with comments.

ruamel.yaml's writer takes four times as long on an imported stock, and writes 1e-05 and an
unquoted no, which a reader of YAML 1.1 takes for text and for false.
"""

import json
import math
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

Keys = tuple[str, ...]

_WIDTH = 100
_NOT_TEXT = {"null", "true", "false", "y", "n", "yes", "no", "on", "off"}


def plain(value: Any) -> Any:
    """``value`` in the types that YAML has, so that tuples, arrays and paths can be given."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.as_posix() if isinstance(value, PurePath) else value


def dump_yaml(value: Any, *, header: str = "", comments: Mapping[Keys, str] | None = None) -> str:
    """YAML that ``parse_yaml`` reads back as ``value``, with comments above the keys named."""
    value, lines = plain(value), _comment(header, "")
    if isinstance(value, dict) and value:
        lines += _block(value, (), "", comments or {})
    else:
        lines.append(_flow(value))
    return "\n".join(lines) + "\n"


def _comment(text: str, indent: str) -> list[str]:
    lines = ["".join(c if c.isprintable() else " " for c in line) for line in text.splitlines()]
    return [f"{indent}# {line}".rstrip() for line in lines]


def _block(value: Any, path: Keys, indent: str, comments: Mapping[Keys, str]) -> list[str]:
    lines = []
    is_mapping = isinstance(value, dict)
    for key, child in value.items() if is_mapping else enumerate(value):
        here = (*path, str(key))
        lead = f"{indent}{_text(str(key))}:" if is_mapping else f"{indent}-"
        lines += _comment(comments.get(here, ""), indent)
        commented = any(len(p) > len(here) and p[: len(here)] == here for p in comments)
        one_line = f"{lead} {_flow(child)}"
        fits = len(one_line) <= _WIDTH and _nesting(child) <= (2 if path else 1) and not commented
        if fits or not _nesting(child) or not child:
            lines.append(one_line)
        elif not isinstance(child, dict) and _nesting(child) == 1:
            lines += _wrapped(lead, [_flow(item) for item in child], indent + "  ")
        else:
            inner = _block(child, here, indent + "  ", comments)
            if is_mapping or inner[0].lstrip().startswith("#"):
                lines += [lead, *inner]
            else:
                lines += [f"{lead} {inner[0].lstrip()}", *inner[1:]]
    return lines


def _wrapped(lead: str, items: list[str], indent: str) -> list[str]:
    lines = [f"{lead} [{items[0]},"]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + 2 > _WIDTH:
            lines.append(indent)
        lines[-1] += f" {item},"
    return [*lines[:-1], lines[-1][:-1] + "]"]


def _nesting(value: Any) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + max(map(_nesting, value), default=0) if isinstance(value, list) else 0


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_text(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    # YAML 1.1 readers, such as R's, take 1e-05 for text and 1.0e-05 for a number.
    return re.sub(r"^(-?\d)e", r"\1.0e", json.dumps(value))


def _text(text: str) -> str:
    """Text as it stands where no YAML reader could take it for anything else, or else quoted."""
    if not text.isprintable():
        escaped = "".join(map(_escaped, text))
        return f'"{escaped}"'
    simple = re.fullmatch(r"[^\W\d][\w ./()+-]*(?<! )", text)
    if simple and text.lower() not in _NOT_TEXT:
        return text
    return "'" + text.replace("'", "''") + "'"


def _escaped(character: str) -> str:
    if character.isprintable() and character not in '\\"':
        return character
    return f"\\u{ord(character):04x}" if character < "\x80" else json.dumps(character)[1:-1]
