"""Public functions explain each argument, and every example in a docstring gives what it shows."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from surface import FORMULAS, NAMESPACES, public_names

import scam

PACKAGE = Path(scam.__file__).parent
PROMPTS = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): count
    for path in sorted(PACKAGE.rglob("*.py"))
    if (count := len(re.findall(r"^ *>>> ", path.read_text(encoding="utf-8"), re.M)))
}


@pytest.mark.parametrize("name", PROMPTS)
def test_examples_give_what_they_show(name, request, tmp_path_factory, monkeypatch):
    """An example has its module's names, ``scam``, ``np``, the toy ``fit`` and an empty folder."""
    module = importlib.import_module(name.removesuffix(".__init__"))
    docstrings = doctest.DocTestFinder().find(module, extraglobs={"scam": scam, "np": np})
    assert sum(len(each.examples) for each in docstrings) == PROMPTS[name], "some would not run"
    runner = doctest.DocTestRunner(False, False, doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    failures = []
    for docstring in filter(lambda each: each.examples, docstrings):
        if any(re.search(r"(?<![\w.])fit\b(?! = )", each.source) for each in docstring.examples):
            docstring.globs["fit"] = request.getfixturevalue("toy_fit")
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        runner.run(docstring, out=failures.append)
    assert not failures, "".join(failures)


def unexplained(function):
    """The parameters that stand neither between double backticks nor before a line's colon."""
    parts = doctest.DocTestParser().parse(inspect.getdoc(function) or "")
    prose = "".join(part for part in parts if isinstance(part, str))
    marked = re.findall(r"``(.+?)``", prose) + re.findall(r"^ +([\w*, ]+):", prose, re.M)
    named = re.findall(r"\w+", " ".join(marked))
    return [name for name in inspect.signature(function).parameters if name not in named]


@pytest.mark.parametrize("namespace", NAMESPACES + FORMULAS)
def test_every_parameter_is_explained(namespace):
    functions = [
        (name, getattr(importlib.import_module(module), name))
        for module, names in public_names().items()
        if module == namespace or (namespace in FORMULAS and module.startswith(namespace))
        for name in names
    ]
    assert functions
    lacking = [
        f"{name}: {', '.join(missed)}"
        for name, function in functions
        if inspect.isroutine(inspect.unwrap(function)) and (missed := unexplained(function))
    ]
    assert not lacking, "\n".join(lacking)


def test_a_parameter_in_passing_or_in_an_example_is_not_explained():
    def function(catch, first, last, a, weight):
        """The ``catch`` of a year.

        Args:
            first, last: its ages.

        >>> function(1, 2, 3, 4, weight=5)
        """

    assert unexplained(function) == ["a", "weight"]
