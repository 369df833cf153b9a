"""The forms that a key's value may take, read from the schema and put into words."""

import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from scam.config.base import Section, TableOptions
from scam.config.groups import GROUP, RUN
from scam.config.yaml_text import KeyPath

_BOUNDS = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}
_FILE, _POINT = "the name of a file", "the name of a reference point"
_COLUMN = "the name of a column"
# What text stands for, under the keys where it is not free.
_MEANING = {
    "file": _FILE,
    "sheet": "the name of a sheet",
    "encoding": "the name of an encoding, such as cp1251",
    "selectivity": "the name of a curve, such as logistic",
    **dict.fromkeys(["same_as", "parameters_from", "of"], "the name of a selectivity block"),
    "length_at_age": "the name of a curve under length_at_age",
    "matrix": _FILE,
    "reference": "the name of a tagger",
    "quantities": "the name of a quantity, such as f_terminal",
    **dict.fromkeys(["fleet_selectivity", "fixed_fleets", "f_fleets"], "the name of a fleet"),
    **dict.fromkeys(["f", "trigger", "cutoff", "f_target", "f_limit", "spawning_target"], _POINT),
    **dict.fromkeys(
        ["column", "columns", "cv", "sd", "sample_size", "by", "spawners", "recruits"], _COLUMN
    ),
}
_NEVER_DIGITS = {
    _FILE,
    _POINT,
    GROUP,
    RUN,
    *(_MEANING[key] for key in ("encoding", "selectivity", "quantities")),
}


@dataclass(frozen=True)
class Form:
    """One way to write a value.

    Attributes:
        kind: float, int, bool, str, list, dict, Literal or a section's class.
        parts: a Literal's choices, or the annotation of a list's or a mapping's items.
        limits: any of gt, ge, lt, le, min_length and max_length.
        meaning: what text stands for, here or in the items; empty if it is free.
    """

    kind: Any
    parts: tuple[Any, ...] = ()
    limits: Mapping[str, float] = field(default_factory=dict)
    meaning: str = ""

    @property
    def is_section(self) -> bool:
        return isinstance(self.kind, type) and issubclass(self.kind, Section)

    @property
    def may_be_digits(self) -> bool:
        """Whether this is text that could well look like a number, as a column's name can."""
        return self.kind is str and self.meaning not in _NEVER_DIGITS

    def items(self) -> list["Form"]:
        return forms_of(self.parts[-1], meaning=self.meaning) if self.kind in (list, dict) else []


def fields_by_key(section: type[Section]) -> dict[str, Any]:
    """A section's fields under their YAML keys."""
    return {info.alias or name: info for name, info in section.model_fields.items()}


def forms_of(annotation: Any, metadata: Sequence[Any] = (), meaning: str = "") -> list[Form]:
    """The forms of a type, with its short forms. Anything at all, and nothing, are not forms."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    metadata = [part for item in metadata for part in getattr(item, "metadata", [item])]
    for item in metadata:
        if typing.get_origin(accepts := getattr(item, "json_schema_input_type", None)):
            found = forms_of(accepts, meaning=meaning or _FILE)
            return [_with_limits(form, forms_of(annotation)) for form in found]
    if origin is Annotated:
        return forms_of(arguments[0], [*arguments[1:], *metadata], meaning)
    if origin in (typing.Union, types.UnionType):
        return [form for part in arguments for form in forms_of(part, metadata, meaning)]
    if annotation in (Any, type(None)):
        return []
    names = [*_BOUNDS, "min_length", "max_length"]
    limits = {key: getattr(item, key) for item in metadata for key in names if hasattr(item, key)}
    meaning = next((item for item in metadata if isinstance(item, str)), meaning)
    return [Form(origin or annotation, arguments, limits, meaning)]


def _with_limits(short: Form, full: list[Form]) -> Form:
    """A short form, with the limits of the value that it is written out to."""
    inner = [form for each in full for form in [each, *each.items()]]
    for section in (form.kind for form in full if form.is_section):
        for key in {"value", "values", "probability"} & set(fields_by_key(section)):
            inner += _field_forms(section, key)
    same = [form for form in inner if form.kind is short.kind]
    return replace(same[0], meaning=short.meaning) if same and not short.limits else short


def _field_forms(section: type[Section], key: str) -> list[Form]:
    info = fields_by_key(section).get(key)
    return forms_of(info.annotation, info.metadata, _MEANING.get(key, "")) if info else []


def forms_at(root: type[Section], path: KeyPath) -> list[Form]:
    """The forms of the value at ``path``, as the user writes it."""
    forms = [Form(root)]
    for step in path:
        inner: list[Form] = []
        for form in forms:
            if form.is_section and isinstance(step, str):
                inner += _field_forms(form.kind, step)
            elif form.kind is (list if isinstance(step, int) else dict):
                inner += form.items()
        forms = inner
    return forms


def _in_words(form: Form) -> str:
    if form.kind in (int, float):
        limits = {name: x for name, x in form.limits.items() if name in _BOUNDS}
        # The limits of a year or an age only guard the arithmetic.
        limits = {} if limits.get("ge") == -100_000 else limits
        bounds = " and ".join(f"{_BOUNDS[name]} {x:.10g}" for name, x in limits.items())
        return f"a {'whole ' * (form.kind is int)}number {bounds}".strip()
    if form.kind is Literal:
        *others, last = map(repr, form.parts)
        return f"{', '.join(others)} or {last}" if others else last
    if form.kind is bool:
        return "true or false"
    if form.kind is str:
        return form.meaning or "text"
    if form.is_section:
        keys = fields_by_key(form.kind)
        if required := [key for key, info in keys.items() if info.is_required()]:
            return f"a mapping with {' and '.join(required)}"
        own = [key for key in keys if key not in TableOptions.model_fields] or list(keys)
        return f"a mapping with keys such as {', '.join(own[:4])}"
    least, most = form.limits.get("min_length"), form.limits.get("max_length")
    size = ""
    if least and most:
        size = f"{least} " if least == most else f"{least} to {most} "
    elif least or most:
        size = f"{least} or more " if least else f"up to {most} "
    text = "a list in [ ] of {}items" if form.kind is list else "a mapping of {}names to values"
    each = " or ".join(dict.fromkeys(map(_in_words, form.items())))
    return text.format(size) + (f", each {each}" if each else "")


def in_words(forms: Sequence[Form]) -> str:
    """Such as "a number greater than 0; or the name of a column"."""
    return "; or ".join(dict.fromkeys(map(_in_words, forms)))
