"""What a user may have meant by a value that is refused: 0.3 by "0,3", or true by "yes"."""

import json
import re
from collections.abc import Iterator
from typing import Any

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SWITCHES = dict.fromkeys(["yes", "y", "on", "true", "t", "1"], True)
_SWITCHES |= dict.fromkeys(["no", "n", "off", "false", "f", "0"], False)
_LONGEST = 200


def _number(text: str) -> float:
    value = float(f"{float(text):.15g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def numbers_meant(text: str, key: str) -> list[Any]:
    """The numbers, or list of them, that ``text`` may stand for, the likeliest first."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > _LONGEST:
        return []
    if re.fullmatch(_NUMBER, bare := text.removesuffix("%").strip().replace(",", ".")):
        if text.endswith("%"):
            return [_number(bare) if "percent" in key else _number(str(float(bare) / 100))]
        thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text)
        return [_number(text.replace(",", ""))] * bool(thousands) + [_number(bare)]
    if re.fullmatch(r"[1-9]\d{0,2}([, ']\d{3})+", text):
        return [_number(re.sub(r"\D", "", text))]
    parts = re.split(r",\s+|;\s*|\s+", text)
    return [list(map(_number, parts))] if all(re.fullmatch(_NUMBER, x) for x in parts) else []


def meant(value: Any, key: str) -> Iterator[Any]:
    """Values to try in place of ``value``, the likeliest first."""
    if isinstance(value, str):
        for number in numbers_meant(value, key):
            yield from (number, [number])
        if span := re.fullmatch(r"(\d{1,6}) ?(?:-|:|\.\.|to) ?(\d{1,6})", value):
            yield {"first": int(span[1]), "last": int(span[2])}
        yield re.sub(r"[- ]", "_", value.lower())
        if re.search(r"\.[A-Za-z]{3,4}$", value):
            yield {"file": value}
    if isinstance(value, float) and value.is_integer():
        yield int(value)
    if isinstance(value, str | int) and str(value).lower() in _SWITCHES:
        yield _SWITCHES[str(value).lower()]
    if value is True or value in ("yes", "on"):
        yield {}
    if isinstance(value, list) and len(value) == 1:
        yield value[0]
    elif isinstance(value, list) and len(value) == 2:
        yield {"first": value[0], "last": value[1]}
    elif isinstance(value, dict) and list(value) in (["fixed"], ["value"], ["start"]):
        yield from (x for x in value.values() if type(x) in (int, float))
    elif type(value) in (int, float) or (isinstance(value, str) and value.lower() not in _SWITCHES):
        yield [value]


def as_yaml(value: Any) -> str:
    """``value`` as it is typed on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{as_yaml(k)}: {as_yaml(v)}' for k, v in value.items())}}}"
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z_][\w./]*", value)
    if plain and value.lower() not in ("true", "false", "null"):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str)
