"""Imports run one way, with no circle, and analyses see only the face of a fit.

Every import counts: those inside functions and those for type checkers too.
"""

import ast
import functools
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "scam"
LAYERS = [
    "version errors limits wording text folders imported_code statistics cautions analysis",
    "core",
    "config",
    "inputs",
    "model estimation",
    "advice",
    "classical",
    "fitting",
    "importers examples",
    "analyses",
    "results",
    "report",
    "saving runner terminal",
    "exits cli __main__",
]


def sources():
    """Each module's text, by its path below the package. A folder's own is ``__init__``."""
    return {
        path.relative_to(PACKAGE).with_suffix("").parts: path.read_text(encoding="utf-8")
        for path in PACKAGE.rglob("*.py")
    }


@functools.cache
def nodes(text):
    kinds = ast.Import | ast.ImportFrom | ast.Attribute
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, kinds)]


def imported(module, texts):
    """The modules of scam that ``module`` imports."""
    for node in nodes(texts[module]):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module}: write the import in full"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, *path in (name.split(".") for name in names):
            if package == "scam":
                choices = [(*path,), (*path, "__init__"), (*path[:-1],), (*path[:-1], "__init__")]
                yield next(choice for choice in choices if choice in texts)


def circle(texts):
    """A circle among the files and folders that stand side by side in any folder, or None."""
    graph = {}
    for module in texts:
        for other in imported(module, texts):
            parting = (at for at, (a, b) in enumerate(zip(module, other, strict=False)) if a != b)
            if (at := next(parting, None)) is not None:
                graph.setdefault(module[: at + 1], set()).add(other[: at + 1])
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return [".".join(part) for part in reversed(error.args[1])]
    return None


def test_there_is_no_circle():
    assert circle(sources()) is None


@pytest.mark.parametrize(
    "texts",
    [
        {("a",): "from scam import b", ("b",): "def f():\n    import scam.a"},
        {("a",): "if TYPE_CHECKING:\n    from scam.b import B", ("b",): "from scam.a import A"},
        {
            ("p", "a"): "from scam.q.a import x",
            ("p", "b"): "",
            ("q", "a"): "",
            ("q", "b"): "from scam.p import b",
        },
    ],
    ids=["in a function", "for types", "between packages alone"],
)
def test_a_circle_would_be_found(texts):
    assert circle(texts)


def test_imports_run_one_way():
    level = {name: at for at, names in enumerate(LAYERS) for name in names.split()}
    texts = sources()
    upward = [
        f"{'.'.join(module)} imports {'.'.join(other)}"
        for module in texts
        for other in imported(module, texts)
        # The package's own names lead to every layer.
        if module != ("__init__",) and level.get(other[0], len(LAYERS)) > level[module[0]]
    ]
    assert upward == []


# What an analysis may import of the layers that fit a model: the face, and what has no model in it.
OPEN = {
    "advice": {"harvest", "quantities", "settings"},
    "fitting": {
        "fit",
        "records",
        "observed",
        "foretold",
        "scatter",
        "basis",
        "variants",
        "yardsticks",
        "overview",
    },
    "model": set(),
    "estimation": set(),
}
WORKING_PARTS = {"problem", "optimum", "outputs", "model", "structure", "known_values"}


def behind_the_face(module, texts):
    for other in imported(module, texts):
        if other[0] in OPEN and other[1] not in OPEN[other[0]]:
            yield ".".join(other)
    for node in nodes(texts[module]):
        if isinstance(node, ast.Attribute) and node.attr in WORKING_PARTS:
            yield node.attr


def test_analyses_and_the_report_use_only_the_face():
    texts = sources()
    found = {
        module: list(behind_the_face(module, texts))
        for module in texts
        if module[0] in ("analyses", "results", "report")
    }
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "text",
    [
        "fit.outputs['estimate']",
        "from scam.fitting.search import finish",
        "import scam.model.likelihood",
    ],
)
def test_a_look_behind_the_face_would_be_found(text):
    assert list(behind_the_face(("analyses", "new"), sources() | {("analyses", "new"): text}))
