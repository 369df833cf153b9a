"""The sections among the rest of an assessment."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scam.classical.sections import SECTIONS, biology_from_growth, check_sections
from scam.errors import InputError
from scam.inputs.assessment import read_assessment

CONFIGS = Path(__file__).parents[2] / "configs"
M = np.array([2.10, 1.53, 1.27, 1.10, 1.10])


def load(name, changes=None):
    return read_assessment(CONFIGS / f"{name}.yaml", changes)


def pooled(shipped, by_age):
    """Values at ages 0 to 3, and the mean of the older ones weighted by the catch of 1990."""
    catch = shipped("gulf-menhaden/catch_at_age.csv").set_index("year").loc[1990].to_numpy()
    return np.append(by_age[:4], np.average(by_age[4:], weights=catch[4:]))


def test_checking_imports_no_numerical_library_but_numpy():
    script = (
        "import sys; from scam.classical.sections import check_sections;"
        "from scam.inputs.assessment import read_assessment;"
        "[check_sections(read_assessment(path)) for path in sys.argv[1:]];"
        "print(sorted({'jax', 'pandas', 'scipy'} & set(sys.modules)))"
    )
    names = ["gulf-menhaden", "gulf-menhaden-1987", "gulf-menhaden-tagging", "simulated-weekly"]
    command = [sys.executable, "-c", script, *(str(CONFIGS / f"{name}.yaml") for name in names)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=CONFIGS.parent)
    assert done.stdout.strip() == "[]"


def test_checking_reports_every_section_at_once():
    changes = {
        "vpa.catch": "absent.csv",
        "stock_recruit.spawners": "adults",
        "equilibrium.maturity": [0, 1],
        "catchability.alpha": 0.1,
    }
    with pytest.raises(InputError) as caught:
        check_sections(load("gulf-menhaden-1987", changes))
    expected = ["absent.csv", "no column 'adults'", "has 2 values", "alpha: has no effect"]
    problems = caught.value.problems
    assert all(text in problem for text, problem in zip(expected, problems, strict=True))


def test_the_vpa_takes_the_models_biology_and_units(shipped):
    result = SECTIONS["vpa"](load("gulf-menhaden"))
    cells = result["vpa"].query("year == 1990")
    assert_allclose(cells["natural_mortality"], M)
    assert_allclose(cells["catch"], [0, 3.8892, 1.785, 0.1362, 0.0138])
    eggs = pooled(shipped, shipped("gulf-menhaden/size_at_age.csv")["fecundity"])[2:]
    year = result["vpa_by_year"].set_index("year").loc[1990]
    assert year["spawning_output"] == pytest.approx(0.5 * cells["numbers"][2:] @ eggs / 1000)
    assert year["spawning_unit"] == "trillion eggs"
    with pytest.raises(InputError, match="numbers are in billions"):
        check_sections(load("gulf-menhaden", {"vpa.unit": "millions"}))


def test_the_models_mortality_may_be_a_formula(shipped):
    formula = {"form": "boudreau_dickie", "adult_age": 3, "adult_value": 1.1}
    cells = SECTIONS["vpa"](load("gulf-menhaden", {"biology.natural_mortality": formula}))["vpa"]
    weight = shipped("gulf-menhaden/size_at_age.csv")["weight"]
    expected = pooled(shipped, 1.1 * (weight / weight[3]) ** -0.33)
    assert_allclose(cells.query("year == 1990")["natural_mortality"], expected)


def test_stock_and_recruits_from_the_vpa():
    assessment = load("gulf-menhaden", {"stock_recruit.measure": "eggs", "vpa.recruit_age": 1})
    years = SECTIONS["vpa"](assessment)["vpa_by_year"].set_index("year")
    points = SECTIONS["stock_recruit"](assessment)["stock_recruit_points"].set_index("year")
    assert points.loc[1990, "spawners"] == years.loc[1990, "spawning_output"]
    assert points.loc[1990, "recruits"] == years.loc[1991, "recruits"]


def test_yield_per_recruit_takes_the_models_biology_and_plus_group(shipped, estimate):
    changes = {"yield_per_recruit.fishing_mortality": [0, 0, 0, 0, 0, 0, 1.1]}
    result = SECTIONS["yield_per_recruit"](load("gulf-menhaden", changes))
    weight = shipped("gulf-menhaden/size_at_age.csv")["weight"][6]
    expected = np.exp(-M.sum() - 1.1) * weight / 2
    assert estimate(result, "yield_per_recruit") == pytest.approx(expected)
    assert estimate(result, "yield_per_recruit", "unit") == "g"


def test_sections_stop_at_the_last_year():
    assessment = load("gulf-menhaden-1987", {"years.last": 1982})
    assert SECTIONS["catchability"](assessment)["catchability"]["year"].max() == 1982
    assessment = load("gulf-menhaden-tagging", {"years": {"first": 1969, "last": 1973}})
    returns = SECTIONS["tagging"](assessment)["tagging_recoveries"]
    assert (returns["release_year"] + returns["year_at_large"] - 1).max() == 1973


def growth_file(folder, rows, settings):
    (folder / "sizes.csv").write_text("year,age,length,weight\n" + "\n".join(rows))
    (folder / "config.yaml").write_text(f"format: 1\ngrowth: {{data: sizes.csv, {settings}}}\n")
    return read_assessment(folder)


def test_growth_gives_sizes_by_cohort_and_year(tmp_path):
    def length(cohort, age):
        return (200 + 20 * (cohort - 1990)) * (1 - np.exp(-0.5 * (age + 0.3)))

    def weight(year, size):
        return 1e-5 * (1 + 0.01 * (year - 1990)) * size**3

    rows = [
        f"{c + int(age)},{age},{length(c, age)},{weight(c + int(age), length(c, age))}"
        for c, ages in [(1990, np.arange(1, 11) / 2), (1991, np.arange(1, 10) / 2)]
        for age in ages
    ]
    settings = "length: {by: cohort}, weight: {by: year}, "
    assessment = growth_file(
        tmp_path, rows, settings + "fecundity: {log_coefficient: 0, exponent: 2}"
    )
    years, ages = np.array([1993]), np.array([2, 3])
    sizes = length(1993 - ages, ages + 0.5)
    found = biology_from_growth(assessment, "weight", years, ages, 0.5)
    assert_allclose(found, [weight(1993, sizes)])
    assert_allclose(biology_from_growth(assessment, "fecundity", years, ages, 0.5), [sizes**2])


def test_growth_is_not_carried_past_the_data_without_linf(tmp_path):
    rows = [f"2000,{k / 6},{50 + 5 * k},{k + 1}" for k in range(19)]
    assessment = growth_file(tmp_path, rows, "length_unit: mm")
    with pytest.raises(InputError, match="no length at age 5.5"):
        biology_from_growth(assessment, "weight", np.array([2000]), np.array([2, 5]), 0.5)
