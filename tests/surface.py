"""What users can name: in Python, on the command line and in the YAML.

``python tests/surface.py > tests/fixtures/surface.json`` records it, at a release. A key that ends
in ``()`` lists parameters as Python writes them, and any other lists names or choices.
"""

import importlib
import inspect
import json
import pkgutil
import re

import typer

NAMESPACES = ["scam", "scam.advice", "scam.classical", "scam.report"]
FORMULAS = ["scam.core", "scam.classical.kernels"]
# What the public functions return, and no namespace lists.
OTHERS = {
    "scam.analysis": ["Draws"],
    "scam.advice.per_recruit": ["Equilibrium"],
    "scam.advice.percentiles": ["PercentilePoints"],
}
# Users get these from functions, and never call the class.
NOT_CALLED = ["scam.Assessment", "scam.Fit", "scam.Results"]


def public_names():
    """Each public module's names. Those that a module of formulas only imports do not count."""
    found = {name: importlib.import_module(name).__all__ for name in NAMESPACES}
    for package in FORMULAS:
        for entry in pkgutil.iter_modules(importlib.import_module(package).__path__):
            name = f"{package}.{entry.name}"
            source = inspect.getsource(importlib.import_module(name))
            found[name] = re.findall(r"^(?:def |class |(?=\w+ = ))([A-Za-z]\w*)", source, re.M)
    return found | OTHERS


def public_objects():
    for module, names in public_names().items():
        for name in names:
            yield f"{module}.{name}", getattr(importlib.import_module(module), name)


def _parameters(function):
    marks = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(p[0] == "*" for p in found):
            found.append("*")
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        by_place = "/" * (parameter.kind is parameter.POSITIONAL_ONLY)
        found += [f"{marks.get(parameter.kind, '')}{name}{by_place}{default}"] * (name != "self")
    return found


def _members(cls):
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("scam"):
            names |= {*vars(base), *inspect.get_annotations(base)}
            names |= set(re.findall(r"\bself\.(\w+)(?=[\w., :\[\]|]* = )", inspect.getsource(base)))
    special = {"__getitem__", "__iter__", "__contains__", "__len__", "_repr_html_"}
    return sorted(name for name in names if name[0] != "_" or name in special)


def _python():
    yield from ((module, sorted(names)) for module, names in public_names().items())
    for name, value in public_objects():
        if callable(value) and name not in NOT_CALLED:
            yield f"{name}()", _parameters(value)
        if inspect.isclass(value):
            yield name, _members(value)
            for member in _members(value):
                method = getattr(value, member, None)
                if member[0] != "_" and (inspect.isfunction(method) or inspect.ismethod(method)):
                    yield f"{name}.{member}()", _parameters(method)


def _command_line():
    from scam.cli import app

    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        arguments, flags = [], []
        for option in command.params:
            default = "" if option.required else f"={option.default!r}"
            if option.param_type_name == "argument":
                arguments.append(f"{option.name}{'...' * (option.nargs < 0)}{default}")
            else:
                flags += [f"{flag}{'...' * option.multiple}{default}" for flag in option.opts]
        yield f"$ scam {name}".strip() + "()", [*arguments, "*", *flags]


def _forms(node, definitions):
    """The alternatives that a node of the JSON Schema accepts."""
    if "$ref" in node:
        return _forms(definitions[node["$ref"].rpartition("/")[2]], definitions)
    options = node.get("anyOf") or node.get("oneOf")
    return [form for one in options for form in _forms(one, definitions)] if options else [node]


def _yaml(path, node, definitions):
    forms = [form for form in _forms(node, definitions) if form.get("type") != "null"]
    choices = [
        str(choice)
        for form in forms
        for choice in form.get("enum") or [form.get("const", f"<{form.get('type', 'any')}>")]
    ]
    if len(choices) > 1 or not choices[0].startswith("<"):
        yield path, list(dict.fromkeys(choices))
    for form in forms:
        below = {f".{key}": child for key, child in form.get("properties", {}).items()}
        keys = [
            key if key in form.get("required", ()) else f"{key}={child.get('default')!r}"
            for key, child in form.get("properties", {}).items()
        ]
        if keys:
            yield f"{path}()", ["*", *keys]
        below |= {".*": form.get("additionalProperties"), "[]": form.get("items")}
        below |= {".<key>": form.get("propertyNames")}
        patterned = [(".*", child) for child in form.get("patternProperties", {}).values()]
        for step, child in [*below.items(), *patterned]:
            if isinstance(child, dict):
                yield from _yaml(path + step, child, definitions)


def surface():
    from scam.config.schema import Config

    schema = Config.model_json_schema()
    found = {}
    for key, items in [*_python(), *_command_line(), *_yaml("yaml", schema, schema["$defs"])]:
        found[key] = list(dict.fromkeys([*found.get(key, []), *items]))
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(key)}: {json.dumps(items)}" for key, items in surface().items()]
    print("{", ",\n".join(lines), "}", sep="\n")
