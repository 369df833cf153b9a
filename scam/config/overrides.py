"""Changes by dotted key: the one mechanism behind ``--set``, sensitivities and profiles."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from scam import limits
from scam.config.base import Section, Value
from scam.config.faults import suggestion
from scam.config.forms import fields_by_key
from scam.config.yaml_text import parse_yaml
from scam.config.yaml_writer import plain
from scam.errors import InputError

_KEYED_BY_DOTTED_KEYS = ("parameters", "profiles", "bootstrap.redraw")


def to_document(section: Section) -> dict[str, Any]:
    """The keys that were set, with short forms written out."""
    return section.model_dump(exclude_unset=True, by_alias=True, warnings=False)


def _next_key(names: Any, parts: list[str]) -> tuple[str, list[str]]:
    """Split off the next key. A fleet's name may itself hold dots."""
    for length in range(len(parts), 1, -1):
        if ".".join(parts[:length]) in names:
            return ".".join(parts[:length]), parts[length:]
    return parts[0], parts[1:]


def _next_position(items: list[Any], parts: list[str]) -> tuple[int | None, list[str]]:
    """Split off a position in a list. The only item of a list needs none."""
    if parts[0].isdecimal():
        return (int(parts[0]) if int(parts[0]) < len(items) else None), parts[1:]
    return (0 if len(items) == 1 else None), parts


def look_up(config: Any, key: str) -> Any:
    """The checked value under a dotted key, defaults included; None if there is none."""
    node, parts = config, key.split(".")
    while parts and node is not None:
        if isinstance(node, Section):
            names = dict(zip(fields_by_key(type(node)), type(node).model_fields, strict=True))
            node, parts = getattr(node, names[parts[0]]) if parts[0] in names else None, parts[1:]
        elif isinstance(node, dict):
            name, parts = _next_key(node, parts)
            node = node.get(name)
        elif isinstance(node, list):
            position, parts = _next_position(node, parts)
            node = None if position is None else node[position]
        else:
            return None
    return node


def _flattened(config: Any, parts: list[str], value: Any) -> Iterator[tuple[list[str], Any]]:
    """A mapping given for a section changes the keys that it names, and keeps the others."""
    present = look_up(config, ".".join(parts))
    is_section = isinstance(present, Section | dict) and not isinstance(present, Value)
    if is_section and isinstance(value, dict) and value:
        for inner, item in value.items():
            yield from _flattened(config, [*parts, inner], item)
    else:
        yield parts, value


def _parts(key: str) -> list[str]:
    for section in _KEYED_BY_DOTTED_KEYS:
        if key.startswith(f"{section}."):
            return [*section.split("."), key.removeprefix(f"{section}.")]
    return key.split(".")


def _assign(node: Any, parts: list[str], value: Any, config: Any, path: str) -> None:
    step: Any
    if isinstance(node, list):
        step, rest = _next_position(node, parts)
        if step is None:
            raise ValueError(
                f"{path} is a list; follow it with a position from 0 to {len(node) - 1}"
            )
    elif isinstance(node, dict):
        step, rest = _next_key(node, parts)
    else:
        raise ValueError(f"{path} is a single value; set {path} itself")
    path = f"{path}.{step}" if path else step
    absent = isinstance(node, dict) and node.get(step) is None
    if rest:
        if absent:
            default = look_up(config, path)
            node[step] = (
                [to_document(item) for item in default]
                if isinstance(default, list) and default and isinstance(default[0], Section)
                else {}
            )
        _assign(node[step], rest, value, config, path)
    elif value is not None:
        node[step] = value
    elif not absent:
        del node[step]
    else:
        parent = look_up(config, path.rpartition(".")[0]) if "." in path else config
        known = list(fields_by_key(type(parent))) if isinstance(parent, Section) else list(node)
        if step not in known:
            raise ValueError(f"there is no such key to remove; {suggestion(step, known)}")


def apply_changes(
    document: dict[str, Any], changes: Mapping[str, Any], config: Section | None, name: str
) -> dict[str, Any]:
    """A copy of ``document`` with each dotted key set, or removed where its value is None.

    ``config`` is the checked form of ``document``, if it has one, and ``name`` its file.
    """
    changed = copy.deepcopy(document)
    for given_key, given in changes.items():
        for parts, value in _flattened(config, _parts(given_key), plain(given)):
            key = ".".join(parts)
            try:
                if len(parts) > limits.YAML_DEPTH:
                    raise ValueError("the key has too many parts; check it")
                _assign(changed, parts, value, config, "")
            except ValueError as error:
                raise InputError(f"{name} with changes, {key[:200]}: {error}") from None
    return changed


def parse_setting(setting: str) -> tuple[str, Any]:
    """The key and value of a ``--set KEY=VALUE``."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip() or not text.strip():
        raise InputError(
            f"--set {setting}: write KEY=VALUE, such as years.last=2000, or KEY=null to "
            "remove a key"
        )
    return key.strip(), parse_yaml(f"value: {text}", f"--set {key}")[0]["value"]
