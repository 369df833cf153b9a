"""The manual says what is true, and the package installs."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import scam
from scam.config.yaml_text import parse_yaml

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each fenced block's language, file name if it has one, and text."""
    return re.findall(
        r"^```(\w+) ?(\S*)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S
    )


def follow(page, command, namespace):
    for language, name, text in blocks(page):
        if name:
            Path(name).write_text(text)
        elif language == "python":
            exec(text, namespace)
        elif language == "bash":
            for step in re.split(r"\n| && ", text.strip()):
                if step.startswith("scam "):
                    done = command(*shlex.split(step, comments=True)[1:])
                    assert done.status == 0, f"{step}\n{done.out}{done.err}"


@pytest.mark.slow
def test_the_guide_works_from_a_blank_folder(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    follow("docs/guide.md", command, {})
    assert scam.open_results("from_python").converged
    assert (tmp_path / "results" / "report.html").exists() and (
        tmp_path / "comparison.html"
    ).exists()


def test_the_readme_works(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    follow("README.md", command, {})
    results = scam.open_results("menhaden/results")
    assert results["runs"]["converged"].all() and "vpa" in results.tables
    assert 'pip install -e ".[test]" && pytest -n 2' in (ROOT / "README.md").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("page", ["docs/model.md", "docs/batches.md"])
def test_the_snippets_of_other_pages_work(page, toy_fit, command):
    follow(page, command, {"scam": scam, "fit": toy_fit})
    for language, _, text in blocks(page):
        if language == "yaml":
            sections = parse_yaml(text, page)[0]
            changed = toy_fit.assessment.with_changes(sections).config
            assert all(getattr(changed, key) is not None for key in sections)


def test_the_yaml_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "make_yaml_reference.py"))["reference"]()
    assert (ROOT / "docs" / "yaml.md").read_text(encoding="utf-8") == made, (
        "run docs/make_yaml_reference.py"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
            ]


def test_an_installed_wheel_holds_the_examples_the_page_and_the_types(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    import zipfile

    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = (
        "import scam; print(scam.__file__); "
        "print(scam.load(scam.write_example('gulf-menhaden', 'out')).config.name)"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert str(tmp_path / "site") in done.stdout and "Gulf menhaden" in done.stdout, done.stderr
    sources = {
        path.relative_to(ROOT)
        for pattern in ("report/**/*.*", "**/*.pyi", "py.typed")
        for path in (ROOT / "scam").glob(pattern)
        if path.suffix != ".pyc"
    }
    assert Path("scam/py.typed") in sources
    assert all((tmp_path / "site" / path).exists() for path in sources)
