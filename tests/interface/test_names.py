"""The public names load when first used, and type checkers see what they are."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import scam

ROOT = Path(__file__).parents[2]

# A comment is a pattern for what mypy must say of its line. Of the others it must say nothing.
SCRIPT = r"""
import scam
from scam.advice import f_max

assessment = scam.load("config.yaml")
reveal_type(assessment)  # \.Assessment"
fit = scam.fit(assessment)
reveal_type(fit)  # \.Fit"
reveal_type(scam.retrospective(fit))  # \.Analysis"
reveal_type(scam.run(assessment))  # \.Results"
reveal_type(scam.__version__)  # "(builtins\.)?str"
reveal_type(f_max(fit.schedule))  # \.Root\]
reveal_type(scam.core.catch.fishing_mortality_from_catch(1.0, 9.0, 0.2))  # \.Root\]
reveal_type(scam.classical.vpa([[1.0]], 0.2))  # \.Analysis"
reveal_type(scam.classical.kernels.cohort.BARANOV)  # \.CatchEquation"
reveal_type(scam.errors.WriteError("full").problems)  # list\[(builtins\.)?str\]
reveal_type(scam.report.render_page(scam.run(assessment)))  # "(builtins\.)?str"
scam.retrospective(assessment)  # \[arg-type\]
scam.run(assessment, worker=2)  # \[call-arg\]
scam.retrospectve(fit)  # \[attr-defined\]
scam.advice.fmsy  # \[attr-defined\]
scam.core.catch.baranov  # \[attr-defined\]
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_mypy_sees_the_types_and_the_mistakes_in_a_script(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(SCRIPT)
    # Reading the libraries' own types would take most of the time.
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    environment = {**os.environ, "MYPYPATH": str(ROOT)}
    done = python("-m", "mypy", *flags, "script.py", cwd=tmp_path, env=environment)
    said = {}
    for number, text in re.findall(r"^script.py:(\d+): (.*)", done.stdout, re.M):
        said.setdefault(int(number), text)
    for number, line in enumerate(SCRIPT.splitlines(), 1):
        pattern = line.partition("  # ")[2] or "^$"
        assert re.search(pattern, said.get(number, "")), f"{line}\n{done.stdout}{done.stderr}"


def test_a_bare_import_loads_no_library_and_reaches_every_module():
    script = (
        "import sys, scam; dir(scam.advice), dir(scam.classical.kernels), scam.errors.WriteError;"
        "assert not {'jax', 'numpy', 'pandas', 'pydantic'} & set(sys.modules);"
        "scam.core.catch.baranov_catch, scam.classical.kernels.cohort.back_calculate"
    )
    done = python("-c", script, cwd=ROOT)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("package", [scam.core, scam.classical.kernels])
def test_every_module_of_formulas_is_listed(package):
    files = Path(package.__file__).parent.glob("[!_]*.py")
    assert dir(package) == sorted(path.stem for path in files)


@pytest.mark.parametrize("package", [scam, scam.advice, scam.classical])
def test_a_star_import_gives_every_name_but_the_modules(package):
    given = {}
    exec(f"from {package.__name__} import *", given)
    wanted = {name for name in dir(package) if not isinstance(getattr(package, name), type(scam))}
    assert wanted and set(given) - {"__builtins__"} == wanted
