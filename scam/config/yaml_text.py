"""YAML 1.2 text to plain values with their line numbers, and back.

Values are built here from the parser's events, so no tag can construct an object and each limit
is checked before the memory is spent.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scam import limits
from scam.config.yaml_writer import dump_yaml
from scam.errors import InputError
from scam.text import check_size, decode, is_guessed, looks_garbled
from scam.wording import quoted

__all__ = ["dump_yaml", "parse_yaml"]

KeyPath = tuple[str | int, ...]

_WORDS = {
    spelling: value
    for word, value in {"null": None, "true": True, "false": False}.items()
    for spelling in (word, word.title(), word.upper())
} | {"": None, "~": None}
_INTEGER = re.compile(r"[-+]?[0-9]+(_[0-9]{3})*")
_FLOAT = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_LONGEST_NUMBER = 400
_TAGS = {"str": str, "int": int, "float": float, "bool": bool, "null": type(None)}
_TAG_PREFIX = "tag:yaml.org,2002:"
_SMART_QUOTES = "“”‘’„"
_BACKSLASH = (
    "a backslash inside double quotes starts an escape; write a path with forward slashes, "
    "or put it in single quotes"
)
_ODD_SPACE = re.compile(r"^[ -]*(\w+:)?[\xa0\u2000-\u200b\u202f\u3000\ufeff]", re.M)
# Long text counts as several values, so that aliases cannot multiply it without limit.
_CHARACTERS_PER_VALUE = 100


def parse_yaml(data: bytes | str, name: str) -> tuple[Any, dict[KeyPath, int]]:
    """The document as dicts with text keys, lists and scalars, and the line of each key path."""
    from ruamel.yaml import YAML
    from ruamel.yaml.error import YAMLError

    check_size(data, name, limits.YAML_BYTES)
    text = decode(data if isinstance(data, bytes) else data.encode(errors="replace"), name)
    if odd := _ODD_SPACE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{name}, line {line}: has a non-breaking or invisible space, as text copied from a "
            "web page or a word processor does; retype the spaces"
        )
    if isinstance(data, bytes) and is_guessed(data):
        for line, source in enumerate(text.split("\n"), 1):
            if looks_garbled(source.partition("#")[0]):
                raise InputError(
                    f"{name}, line {line}: the text encoding is not UTF-8 or Western European; "
                    "save the file as UTF-8"
                )
    try:
        root = _Reader(YAML(typ="safe", pure=True).parse(text), text, name).document()
    except InputError:
        raise
    # The scanner lets a few faults through as plain Python errors.
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        raise InputError(_syntax_problem(error, text, name)) from None
    lines: dict[KeyPath, int] = {}
    return _plain(root, (), lines), lines


@dataclass
class _Node:
    """A scalar, or a list or dict of nodes. ``size`` and ``depth`` count through aliases."""

    value: Any
    line: int
    size: int = 1
    depth: int = 0


class _Reader:
    def __init__(self, events: Iterator[Any], text: str, name: str) -> None:
        self.events, self.text, self.name = events, text, name
        self.anchors: dict[str, _Node] = {}
        self.aliases = 0

    def error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.name}, line {event.start_mark.line + 1}: {problem}")

    def document(self) -> _Node:
        root = _Node(None, 1)
        for event in self.events:
            if _kind(event) == "DocumentStart":
                first = next(self.events)
                node = self.node(first, 0)
                if root.value is None:
                    root = node
                elif node.value is not None:
                    raise self.error(event, "a second document starts here; remove the `---`")
        return root

    def until(self, end: str) -> Iterator[Any]:
        while _kind(event := next(self.events)) != end:
            yield event

    def node(self, event: Any, depth: int) -> _Node:
        kind, line = _kind(event), event.start_mark.line + 1
        if kind == "Alias":
            node = self.alias(event)
        elif kind == "Scalar":
            node = _Node(self.scalar(event), line, 1 + len(event.value) // _CHARACTERS_PER_VALUE)
        else:
            self.check_depth(event, depth + 1)
            self.tag(event, ["seq" if kind == "SequenceStart" else "map"])
            value = (self.sequence if kind == "SequenceStart" else self.mapping)(depth + 1)
            inside = list(value.values()) if isinstance(value, dict) else value
            deepest = max((child.depth for child in inside), default=0)
            node = _Node(value, line, 1 + sum(child.size for child in inside), 1 + deepest)
        self.check_depth(event, depth + node.depth)
        if node.size > limits.YAML_VALUES:
            raise self.error(
                event,
                f"holds more than the limit of {limits.YAML_VALUES:,} values, counting those "
                "that aliases repeat; put long data in tables",
            )
        if kind != "Alias" and event.anchor:
            self.anchors[event.anchor] = node
        return node

    def check_depth(self, event: Any, depth: int) -> None:
        if depth > limits.YAML_DEPTH:
            raise self.error(
                event, f"is nested past the limit of {limits.YAML_DEPTH} levels; check the brackets"
            )

    def alias(self, event: Any) -> _Node:
        self.aliases += 1
        if self.aliases > limits.YAML_ALIASES:
            raise self.error(
                event, f"more than the limit of {limits.YAML_ALIASES} aliases; write values out"
            )
        if event.anchor not in self.anchors:
            raise self.error(
                event,
                f"the alias {quoted('*' + event.anchor)} has no finished anchor (&) above it; "
                "define one, or put quotes round text that starts with *",
            )
        node = self.anchors[event.anchor]
        return _Node(node.value, event.start_mark.line + 1, node.size, node.depth)

    def tag(self, event: Any, allowed: list[str]) -> str | None:
        if event.tag is None:
            return None
        if event.tag not in [_TAG_PREFIX + tag for tag in allowed]:
            shown = quoted(str(event.tag).replace(_TAG_PREFIX, "!!"))
            raise self.error(
                event, f"the tag {shown} is not allowed; remove it, or put quotes round the text"
            )
        return str(event.tag).removeprefix(_TAG_PREFIX)

    def scalar(self, event: Any) -> Any:
        text, tag = event.value, self.tag(event, list(_TAGS))
        if event.style == '"':
            source = self.text[event.start_mark.index : event.end_mark.index]
            if _has_path_backslash(source) or re.search("[\ud800-\udfff]", _paired(text)):
                raise self.error(event, _BACKSLASH)
            text = _paired(text)
        if not event.style and text and text[0] in _SMART_QUOTES:
            raise self.error(
                event, f"{quoted(text)} has curly quotes from a word processor; retype them as '"
            )
        if tag == "str" or (event.style and tag is None):
            return text
        value = _resolve(text)
        if tag == "float" and type(value) is int:
            return float(text)
        if tag and type(value) is not _TAGS[tag]:
            raise self.error(event, f"{quoted(text)} does not suit its tag !!{tag}; remove the tag")
        return value

    def sequence(self, depth: int) -> list[_Node]:
        return [self.node(event, depth) for event in self.until("SequenceEnd")]

    def mapping(self, depth: int) -> dict[str, _Node]:
        own: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        for event in self.until("MappingEnd"):
            if _kind(event) != "Scalar":
                raise self.error(event, "a key must be a name or a number; check the brackets")
            line = self.node(event, depth).line
            key, node = _paired(event.value), self.node(next(self.events), depth)
            if key == "<<" and not event.style:
                for source in node.value if isinstance(node.value, list) else [node]:
                    if not isinstance(source.value, dict):
                        raise self.error(event, "`<<` merges mappings; give it an alias of one")
                    merged = source.value | merged
            elif key in own:
                raise self.error(
                    event, f"the key {quoted(key)} is already on line {own[key].line}; keep one"
                )
            else:
                size = node.size + len(key) // _CHARACTERS_PER_VALUE
                own[key] = _Node(node.value, line, size, node.depth)
        return merged | own


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")


def _paired(text: str) -> str:
    """Join the surrogate pairs with which JSON escapes rare characters."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _has_path_backslash(source: str) -> bool:
    r"""Whether double-quoted text such as "data\north.csv" would lose a backslash to an escape."""
    escapes = set(re.findall(r"\\(.)", source)) - set('\\"/u')
    path = re.search(r'^"([A-Za-z]:|\.\.?)\\|\.[A-Za-z]{3,4}"$', source)
    return bool(escapes & set("0abefvNLP_") or (escapes and path))


def _resolve(text: str) -> Any:
    """The value of an unquoted scalar. A leading zero does not make a number octal."""
    if text in _WORDS:
        return _WORDS[text]
    if len(text) > _LONGEST_NUMBER:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


def _plain(node: _Node, path: KeyPath, lines: dict[KeyPath, int]) -> Any:
    lines[path] = node.line
    if isinstance(node.value, dict):
        return {key: _plain(child, (*path, key), lines) for key, child in node.value.items()}
    if isinstance(node.value, list):
        return [_plain(child, (*path, i), lines) for i, child in enumerate(node.value)]
    return node.value


def _syntax_problem(error: Exception, text: str, name: str) -> str:
    mark, opened = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    context = getattr(error, "context", None) or ""
    line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    source = "".join(text.split("\n")[line : line + 1])
    if "double-quoted" in context and "\\" in source:
        problem = _BACKSLASH
    elif "\t" in source:
        problem = "has a tab, which YAML does not allow here; use spaces"
    elif set(source) & set(_SMART_QUOTES):
        problem = "has curly quotes from a word processor; retype them as '"
    elif opened and ("flow" in context or "quoted" in context):
        line = opened.line
        problem = f"the bracket or quote opened here is not closed properly ({problem}); close it"
    else:
        line = opened.line if opened and "simple key" in context else line
        problem = (
            f"is not valid YAML ({problem}); check the indentation, put a space after each "
            "key's colon, and put quotes round text that has a colon or starts with a symbol"
        )
    return f"{name}, line {line + 1}: {problem}"
