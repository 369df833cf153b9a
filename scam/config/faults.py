"""The true cause of each fault in a document, and a remedy that works."""

import difflib
import re
import typing
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from pydantic import ValidationError

from scam.config.base import Section
from scam.config.forms import Form, KeyPath, fields_by_key, forms_at, in_words
from scam.config.parameter import Parameter
from scam.config.slips import as_yaml, meant, numbers_meant

_MOST_TRIED = 40
"""Remedies are tried on the whole document, so only for as many problems as are shown."""
_ESTIMATED_BY: dict[KeyPath, str] = {
    ("biology", "natural_mortality"): " (natural_mortality_scale, beside it, can)",
    ("recruitment", "cv"): " (sigma, in its place, can)",
}


def suggestion(word: str, choices: Sequence[str]) -> str:
    """The remedy for a name that is not among ``choices``."""
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.7)
    if near:
        return f"did you mean {near[0]}?"
    return f"use one of {', '.join(choices[:40])}" if choices else "there are none"


def sections_in(annotation: Any) -> list[type[Section]]:
    """The section classes that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [found for part in typing.get_args(annotation) for found in sections_in(part)]


def _keys_at(root: type[Section], location: KeyPath) -> list[str]:
    section = root
    for part in location:
        info = fields_by_key(section).get(str(part))
        if info is not None and (inner := sections_in(info.annotation)):
            section = inner[0]
    return list(fields_by_key(section))


def _as_written(location: KeyPath, document: Any) -> KeyPath:
    """A validator's location without the steps that short forms and unions add."""
    path: list[str | int] = []
    for part in location:
        in_mapping = isinstance(document, dict) and part in document
        if in_mapping or (isinstance(document, list) and isinstance(part, int)):
            path.append(part)
            document = document[part]
    return tuple(path)


def _shown(value: Any) -> str:
    text = "empty" if value is None else repr(value) if isinstance(value, str) else as_yaml(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _takes_numbers(forms: list[Form]) -> bool:
    return any(form.kind in (int, float) for form in forms)


def _at(document: Any, path: KeyPath) -> Any:
    for step in path:
        document = document[step]
    return document


def _replaced(document: Any, path: KeyPath, value: Any) -> Any:
    if not path:
        return value
    changed = document.copy()
    changed[path[0]] = _replaced(document[path[0]], path[1:], value)
    return changed


def _key(path: KeyPath) -> str:
    return next((step for step in reversed(path) if isinstance(step, str)), "")


def _validated(root: type[Section], document: Any) -> tuple[Any, list[Any]]:
    """The checked section, or else None, and the validator's errors."""
    try:
        return root.model_validate(document), []
    except ValidationError as failure:
        return None, failure.errors(include_url=False)


class Faults:
    """The problems of a document. A value is offered as a remedy only if it then passes."""

    def __init__(self, root: type[Section], document: Any) -> None:
        self.root, self.document = root, document
        self.checked, self.errors = _validated(root, document)
        self.known = {(error["loc"], error["msg"]) for error in self.errors}
        self.found: dict[KeyPath, str] = {}

    def objections(self, path: KeyPath, value: Any) -> list[Any]:
        """The errors that bear on ``path`` with ``value`` there."""
        document = _replaced(self.document, path, value)
        return [
            error
            for error in _validated(self.root, document)[1]
            for at in [_as_written(error["loc"], document)]
            if at[: len(path)] == path
            or (path[: len(at)] == at and (error["loc"], error["msg"]) not in self.known)
        ]

    def rewritten(self, path: KeyPath) -> str:
        """What the user may have meant, as YAML; empty if nothing of the kind passes."""
        given = _at(self.document, path)
        if len(self.found) >= _MOST_TRIED:
            return ""
        takes_numbers = _takes_numbers(forms_at(self.root, path))
        for value in meant(given, _key(path)):
            if takes_numbers and value == [given]:
                continue
            if as_yaml(value) != as_yaml(given) and not self.objections(path, value):
                doubt = numbers_meant(given, "")[1:] if isinstance(given, str) else []
                others = [x for x in doubt if x != value and not self.objections(path, x)]
                return " or ".join(f"`{as_yaml(x)}`" for x in [value, *others])
        return ""

    def wrong_value(self, path: KeyPath, errors: list[Any]) -> str:
        given, forms = _at(self.document, path), forms_at(self.root, path)
        choices = [error["ctx"]["expected"] for error in errors if error["type"] == "literal_error"]
        wanted = in_words(forms)
        if not forms or (choices and not any(form.kind is Literal for form in forms)):
            wanted = " or ".join(choices) or errors[0]["msg"].replace("Input should be ", "")
        if rewritten := self.rewritten(path):
            return f"is {_shown(given)}, not {wanted.replace('; or ', ' or ')}; write {rewritten}"
        text = f"is {_shown(given)}; make it {wanted}"
        if given is None or given is False:
            return text + "; or remove it" * self.is_optional(path)
        words = next((form for form in forms if form.kind is str), None)
        if words is None or _takes_numbers(forms) or isinstance(given, list | dict | str):
            return text
        return self.text_wanted(path, words, text)

    def text_wanted(self, path: KeyPath, form: Form, text: str) -> str:
        """For a number or `true` where only text will do."""
        given = _at(self.document, path)
        objections = self.objections(path, as_yaml(given)) if len(self.found) < _MOST_TRIED else []
        if reasons := [one["ctx"]["error"] for one in objections if one["type"] == "value_error"]:
            kind = "a switch" if isinstance(given, bool) else "a number"
            return f"is {_shown(given)}, but {kind} is not accepted here; {reasons[0]}"
        if objections or not form.may_be_digits or (form.meaning and given is True):
            return text
        if form.meaning:
            return f"{text}, in quotes if that name is {_shown(given)}"
        return f"{text}: put it in quotes"

    def not_estimable(self, path: KeyPath) -> str:
        """For the mapping of a parameter, under a key that takes a fixed number."""
        given, forms = _at(self.document, path), forms_at(self.root, path)
        if not (isinstance(given, dict) and given and set(given) <= set(Parameter.model_fields)):
            return ""
        if any(form.kind is Parameter for form in forms) or not _takes_numbers(forms):
            return ""
        text = f"is {_shown(given)}, but it is a fixed input and cannot be estimated"
        text += _ESTIMATED_BY.get(path, "")
        rewritten = self.rewritten(path)
        return f"{text}; make it {in_words(forms)}" + f": write {rewritten}" * bool(rewritten)

    def is_optional(self, path: KeyPath) -> bool:
        if not path or not isinstance(parent := _at(self.document, path[:-1]), dict):
            return False
        return not self.objections(path[:-1], {k: v for k, v in parent.items() if k != path[-1]})

    def unknown_key(self, path: KeyPath, location: KeyPath) -> str:
        key, parent = str(path[-1]), _at(self.document, path[:-1])
        keys = _keys_at(self.root, location[:-1])
        if parent[key] is None and re.fullmatch(r"\d+%?", key):
            return "a comma inside { } starts a new key; write numbers without one, as 0.3 or 1000"
        if parent[key] is None and ":" in key:
            return f"is read as one word; put a space after the colon: {key.replace(':', ': ', 1)}"
        first, dot, rest = key.partition(".")
        if dot and first in keys:
            return (
                "unknown key; a dotted key serves with --set and in sensitivities, but here "
                f"{rest} must be nested under {first}"
            )
        remedy = suggestion(key, keys) if keys else "remove it"
        if remedy.removeprefix("did you mean ").removesuffix("?") in parent:
            remedy += " That is there already, so give it the value and remove this"
        return f"unknown key; {remedy}"

    def explain(self) -> dict[KeyPath, str]:
        self.add_numbers_taken_for_names()
        wrong: dict[KeyPath, list[Any]] = {}
        for error in self.errors:
            location, kind = error["loc"], error["type"]
            path = _as_written(location, self.document)
            owner = path[:-1] if kind == "extra_forbidden" else path
            if owner in self.found:
                continue
            if text := self.not_estimable(owner):
                self.found[owner] = text
            elif kind == "extra_forbidden":
                self.found[path] = self.unknown_key(path, location)
            elif kind == "missing":
                path = (*_as_written(location[:-1], self.document), location[-1])
                wanted = in_words(forms_at(self.root, path))
                self.found[path] = "is required; add it" + f", as {wanted}" * bool(wanted)
            elif kind == "value_error":
                self.found[path] = str(error["ctx"]["error"])
            else:
                wrong.setdefault(path, []).append(error)
        # When one branch of a union got further in, its error is the one that matters.
        outer = {path[:end] for path in [*self.found, *wrong] for end in range(len(path))}
        for path, errors in wrong.items():
            if path not in outer and path not in self.found:
                self.found[path] = self.wrong_value(path, errors)
        return self.without_echoes()

    def without_echoes(self) -> dict[KeyPath, str]:
        """The problems, less those that mending another will mend."""
        echoes = set()
        for path, text in self.found.items():
            if hint := re.fullmatch(r"unknown key; did you mean (.*)\?", text):
                echoes.add((*path[:-1], hint[1]))
            elif text.startswith("is read as one word"):
                echoes.add((*path[:-1], str(path[-1]).partition(":")[0]))
            elif text.startswith("a comma inside"):
                keys = list(_at(self.document, path[:-1]))
                echoes.add((*path[:-1], keys[max(keys.index(path[-1]) - 1, 0)]))
                echoes.discard(path)
        return {path: text for path, text in self.found.items() if path not in echoes}

    def add_numbers_taken_for_names(self) -> None:
        """Where text names a file or a column, "0,3" and "20%" pass, but are meant as numbers."""
        for path, text in _texts(self.document, ()):
            if path in self.found or not re.search(r"\d[.,% ]", text) or "missing" in path:
                continue
            forms = forms_at(self.root, path) if numbers_meant(text, _key(path)) else []
            if any(form.kind is float for form in forms):
                number = self.rewritten(path)
                remedy = f"write {number}" if number else f"make it {in_words(forms)}"
                self.found[path] = f"is {text!r}, which is not read as a number; {remedy}"


def _texts(node: Any, path: KeyPath) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(node, str):
        yield path, node
    elif isinstance(node, dict | list):
        for step, item in node.items() if isinstance(node, dict) else enumerate(node):
            if not isinstance(item, int | float):
                yield from _texts(item, (*path, step))
