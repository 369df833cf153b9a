"""The recipes of docs/code.md work when they are followed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USE_THEM_ALL = """
import sys
from pathlib import Path

import numpy as np
import stocks
from pytest import approx
from test_every_kind import check_every_analysis

import scam

folder = Path(sys.argv[1])
assert folder in Path(scam.__file__).parents
stock, config = stocks.simulate(), stocks.toy_config()
means = stock.catch @ stocks.AGES / stock.catch.sum(axis=1)
means *= np.exp(0.03 * np.random.default_rng(1).standard_normal(len(means)))
files = stocks.tables(stock) | {"means.csv": [["year", "mean"], *zip(stocks.YEARS, means)]}
config["fleets"]["trawl"]["mean_age"] = {"file": "means.csv", "sd": 0.03}
config["indices"]["survey"]["age_composition"]["likelihood"] = "square_root"
config["indices"]["survey"]["selectivity"] = {"form": "normal", "best_age": {"start": 4.0}}
assessment = scam.load(stocks.write_stock(folder / "stock", config, files))
results = check_every_analysis(assessment, folder / "results")

ages = results["compositions"].query("series == 'trawl'")
expected = (ages["age"] * ages["predicted"]).groupby(ages["year"]).sum().to_numpy()
rows = results["observations"].query("kind == 'landings mean age'")
assert rows["predicted"].to_numpy() == approx(expected)
by_hand = np.sum(np.log(means / expected) ** 2) / (2 * 0.03**2)
assert results.summary["components"]["trawl landings mean age"] == approx(by_hand)
assert "fleets.trawl.mean_age" in set(results["influence"]["series"])
assert "landings mean age" in set(results["residuals"]["kind"])
assert "indices.survey.age_composition.theta" in set(results["parameters"]["parameter"])
page = (folder / "results" / "report.html").read_text(encoding="utf-8")
assert "A range of M" in page and "lower M" in page
assert len(scam.mortality_range(scam.fit(assessment), change=0.1)["runs"]) == 2
"""


@pytest.fixture
def followed(tmp_path):
    """A copy of the package, with every block of the page written into it."""
    shutil.copytree(ROOT / "scam", tmp_path / "scam", ignore=shutil.ignore_patterns("__pycache__"))
    page = (ROOT / "docs" / "code.md").read_text(encoding="utf-8")
    for language, name, text in re.findall(r"^```(\w+) (\S+)\n(.*?)^```", page, re.M | re.S):
        path = tmp_path / name
        if language == "diff":
            before, after = (
                "\n".join(line[1:] for line in text.splitlines() if line[0] != other)
                for other in "+-"
            )
            assert (whole := path.read_text(encoding="utf-8")).count(before) == 1, before
            text = whole.replace(before, after)
        path.write_text(text, encoding="utf-8")
    return tmp_path


def run(folder, *arguments):
    paths = os.pathsep.join(map(str, [folder, ROOT / "tests", ROOT / "tests" / "analyses"]))
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_recipes_reach_the_schema(followed):
    schema = run(followed, "-m", "scam", "schema")
    assert all(f'"{key}"' in schema for key in ("square_root", "mean_age", "mortality_range"))


@pytest.mark.slow
def test_the_recipes_work_in_every_analysis(followed):
    run(followed, "-c", USE_THEM_ALL, followed)
