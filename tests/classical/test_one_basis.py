"""Ages, plus groups, years and biology mean the same in every section, or the output says so."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scam import classical
from scam.cautions import rank_of
from scam.classical.sections import SECTIONS, check_sections
from scam.config.yaml_text import dump_yaml
from scam.inputs.assessment import read_assessment

# A stock in equilibrium at F = M = 0.2, with ages 1 to 10+.
AGES, YEARS = np.arange(1, 11), np.arange(2001, 2006)
WEIGHT = np.array([0.2, 0.6, 1.1, 1.6, 2.1, 2.6, 3.0, 3.3, 3.5, 3.7])
MATURITY = np.array([0, 0.1, 0.3, 0.5, 0.6, 0.8, 0.9, 1, 1, 1])
FIVE = {"first": 1, "last": 5}


def alive(z):
    numbers = np.exp(-z * (AGES - 1))
    numbers[-1] /= 1 - np.exp(-z)
    return numbers


NUMBERS = 1000 * alive(0.4)
CATCH = NUMBERS * 0.5 * (1 - np.exp(-0.4))
SPAWNERS = NUMBERS @ (WEIGHT * MATURITY)


def catch_table(last=10, mark="+"):
    columns = [*map(str, range(1, last)), f"{last}{mark}"]
    row = [*CATCH[: last - 1], CATCH[last - 1 :].sum()]
    return pd.DataFrame([row] * 5, pd.Index(YEARS, name="year"), columns)


def by_age(values):
    return pd.DataFrame({"age": AGES, "value": values})


def vpa(catch, m=0.2, **options):
    biology = {"weight": by_age(WEIGHT), "maturity": by_age(MATURITY)}
    return classical.vpa(catch, m, terminal_f=0.2, **biology | options)


@pytest.fixture
def beside_model(tmp_path):
    """Reads sections in a file whose biology has ages 1 to 10+, and weights that rise by year."""
    catch_table().to_csv(tmp_path / "catch.csv")
    weights = np.outer([0.6, 0.7, 0.8, 0.9, 1], WEIGHT)
    pd.DataFrame(weights, pd.Index(YEARS, name="year"), AGES).to_csv(tmp_path / "weight.csv")
    biology = {"natural_mortality": 0.1, "natural_mortality_scale": 2, "weight": "weight.csv"}
    model = {
        "format": 1,
        "years": {"first": 2001, "last": 2005},
        "ages": {"first": 1, "last": 10},
        "units": {"numbers": "thousands", "weight": "kg", "biomass": "kt"},
        "biology": biology | {"maturity": MATURITY.tolist(), "female_fraction": 0.5},
    }

    def read(**sections):
        (tmp_path / "config.yaml").write_text(dump_yaml(model | sections))
        return read_assessment(tmp_path)

    return read


VPA = {"catch": "catch.csv", "ages": FIVE, "terminal_f": 0.2, "unit": "thousands"}


def test_a_pooled_plus_group_has_the_mean_weight_of_its_fish():
    result = vpa(catch_table(), ages=FIVE, maturity=by_age([0, 0.5, *[1] * 8]))
    assert_allclose(result["vpa_by_year"]["spawning_output"], 2875.3, atol=0.05)
    assert not result.warnings
    assert any("weighted by each year's catch" in line for line in result.lines)


@pytest.mark.parametrize(
    ("last", "options"),
    [
        (10, {"ages": FIVE}),
        (10, {"ages": FIVE, "weight": WEIGHT, "maturity": MATURITY}),
        (10, {"ages": FIVE, "weight": None, "fecundity": by_age(WEIGHT)}),
        (7, {"ages": FIVE}),
        (5, {}),
    ],
)
def test_spawning_output_is_the_same_wherever_the_catch_is_pooled(last, options):
    result = vpa(catch_table(last), spawning_time=0.25, **options)
    assert_allclose(result["vpa_by_year"]["spawning_output"], SPAWNERS * np.exp(-0.1))


def test_each_year_is_pooled_by_its_own_catch():
    catch = catch_table()
    catch.loc[2003, "5":] = [1, 0, 0, 3, 0, 0]
    result = vpa(catch, by_age([0.2] * 7 + [0.6] * 3), ages=FIVE)
    cells = result["vpa"].query("year == 2003")
    assert cells["natural_mortality"].iloc[-1] == pytest.approx((0.2 + 3 * 0.6) / 4)
    per_fish = [*(WEIGHT * MATURITY)[:4], (2.1 * 0.6 + 3 * 3.3) / 4]
    found = result["vpa_by_year"].set_index("year").loc[2003, "spawning_output"]
    assert found == pytest.approx(cells["numbers"] @ per_fish)


def test_spawning_potential_keeps_the_older_fish_of_an_unfished_stock():
    biology = {"weight": by_age(WEIGHT), "maturity": by_age(MATURITY), "ages": FIVE}
    result = classical.separable_vpa(catch_table(), 0.2, reference_age=2, **biology)
    years = result["separable_vpa_by_year"]
    assert_allclose(years["spawning_biomass"], SPAWNERS)
    assert_allclose(years["percent_msp"], SPAWNERS / 10 / (alive(0.2) @ (WEIGHT * MATURITY)))


def test_the_models_biology_is_pooled_too(beside_model):
    result = SECTIONS["vpa"](beside_model(vpa=VPA))
    expected = SPAWNERS * 0.5 / 1000 * np.array([0.6, 0.7, 0.8, 0.9, 1])
    assert_allclose(result["vpa_by_year"]["spawning_output"], expected)
    assert any("ages 1-5+ (the model has 1-10+)" in line for line in result.lines)


def test_an_own_maturity_names_the_models_settings_that_it_loses(beside_model):
    (warning,) = check_sections(beside_model(vpa=VPA | {"maturity": MATURITY.tolist()}))
    assert "without the model's female_fraction, conversion of units" in warning


def test_an_earlier_last_year_names_the_start_that_moves_with_it(beside_model):
    warnings = check_sections(beside_model(vpa=VPA, years={"first": 2001, "last": 2004}))
    assert "vpa.terminal_f is applied to 2004" in warnings[0]
    assert "2005 of catch.csv (not within `years`)" in warnings[-1]
    assert (rank_of(warnings[0]), rank_of(warnings[-1])) == ("advice", "minor")


def test_catch_older_than_the_ages_is_named():
    result = vpa(catch_table(mark=""), ages=FIVE)
    # Ages 6 and older hold exp(-5 Z) of the fish.
    assert "ages 6-10 of catch, 14% of the fish caught" in result.warnings[0]
    assert rank_of(result.warnings[0]) == "advice"


@pytest.mark.parametrize(("recent", "growth"), [(1, 1.0), (3, 0.9)])
def test_yield_per_recruit_follows_the_years_of_biology(beside_model, estimate, recent, growth):
    section = {"fishing_mortality": 0.2, "ages": FIVE, "plus_group": True}
    points = {"biology_years": {"recent": recent}}
    assessment = beside_model(yield_per_recruit=section, reference_points=points)
    result = SECTIONS["yield_per_recruit"](assessment)
    assert estimate(result, "yield_per_recruit") == pytest.approx(CATCH @ WEIGHT / 1000 * growth)
    assert ("mean of the 3 years 2003-2005" in " ".join(result.lines)) == (recent == 3)


def test_equilibrium_counts_spawners_as_the_vpa_that_gave_its_curve(beside_model):
    from scam.classical.sections import _read

    section = {"fishing_mortality": 0.2, "spawners": "biomass"}
    assessment = beside_model(vpa=VPA, stock_recruit={"measure": "biomass"}, equilibrium=section)
    assert_allclose(_read(assessment, "equilibrium")[1].output, WEIGHT * MATURITY * 0.5 / 1000)
    warnings = check_sections(assessment.with_changes({"stock_recruit.variants.x.measure": "eggs"}))
    assert any("The VPA's spawners are biomass" in warning for warning in warnings)


def test_a_curve_from_the_vpa_for_other_recruits_is_named(beside_model, tmp_path):
    catch = catch_table()
    for born, strength in enumerate([1.5, 0.7, 1.2, 0.9, 1.0]):
        for age in range(5 - born):
            catch.iloc[born + age, age] *= strength
    catch.to_csv(tmp_path / "catch.csv")
    assessment = beside_model(
        vpa=VPA | {"recruit_age": 2},
        stock_recruit={"measure": "biomass"},
        equilibrium={"fishing_mortality": 0.2, "spawners": "biomass"},
    )
    warning = SECTIONS["equilibrium"](assessment).warnings[0]
    assert warning.endswith("on another basis: its recruits are aged 2, but here 1.")


def test_a_mean_states_the_years_that_it_has():
    catch = catch_table()
    catch.loc[2005, "1"] = 0
    recruits = vpa(catch, ages=FIVE).brief[1]
    assert (recruits[0], recruits[2], recruits[4]) == ("Recruits at age 1", "2004", "4")


def test_rows_and_columns_that_are_not_used_are_named():
    ages = np.arange(1.0, 9)
    length = 100 * (1 - np.exp(-0.4 * ages))
    length[2] = np.nan
    data = {"age": ages, "length": length, "cuont": ages, "reader": ["a"] * 8}
    result = classical.growth(data, length={"youngest_age": 2})
    grave, slight = result.warnings
    assert "column 'cuont' of data (if it is the count" in grave
    for text in ["row 4 of data (no age or no length", "row 2 of data (younger", "column 'reader'"]:
        assert text in slight
    assert "on 6 points" in result.lines[0]


def test_a_slip_in_the_models_biology_is_named_without_fleets(beside_model):
    weight = np.where(AGES == 7, 0, WEIGHT).tolist()
    assessment = beside_model(vpa=VPA).with_changes({"biology.weight": weight})
    assert any("age 7" in warning for warning in check_sections(assessment))


def test_a_production_fit_counts_its_years():
    effort = np.arange(1.0, 11)
    data = {"year": 2000 + effort, "catch": effort * (12 - effort), "effort": effort.copy()}
    data["effort"][4] = np.nan
    options = {"models": ["schaefer"], "methods": ["equilibrium"], "averaging_years": 2}
    result = classical.surplus_production(data, **options)
    assert set(result["surplus_production"]["years"]) == {7}
    assert "2001, 2005-2006 as points of the equilibrium fit" in result.warnings[-1]


def test_biology_that_ends_before_the_pooled_ages_is_named():
    short = by_age(WEIGHT)[:5]
    (warning,) = vpa(catch_table(), ages=FIVE, weight=short).warnings
    assert "ends at age 5" in warning
    assert not vpa(catch_table(), ages=FIVE, weight=short.assign(age=[*"1234", "5+"])).warnings


def test_a_plus_group_that_yield_per_recruit_drops_is_named(beside_model, tmp_path):
    by_age(WEIGHT).assign(age=[*"123456789", "10+"]).to_csv(tmp_path / "plus.csv", index=False)
    section = {"fishing_mortality": 0.3, "weight": "plus.csv", "plus_group": False}
    said = " ".join(check_sections(beside_model(yield_per_recruit=section)))
    assert "marks age 10 as a plus group" in said
