import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rdat import read_rdat

from scam import classical
from scam.errors import InputError

M = np.array([0.5, 0.3, 0.2, 0.2])
F = np.outer([0.3, 0.5, 0.8, 0.4, 0.6, 0.7], [0.2, 0.7, 1.0, 1.0])


def population(f=F, m=M):
    """Six years of four true ages, by the textbook equations."""
    numbers = np.zeros(f.shape)
    numbers[0], numbers[:, 0] = [900, 400, 200, 80], [900, 1500, 700, 1100, 2000, 800]
    for year in range(1, len(f)):
        numbers[year, 1:] = (numbers * np.exp(-f - m))[year - 1, :-1]
    return numbers, numbers * f / (f + m) * (1 - np.exp(-f - m))


def run(catch, m=M, **options):
    return classical.vpa(catch, m, first_year=2001, first_age=1, **options)


def matrix(analysis, column):
    return analysis["vpa"].pivot(index="year", columns="age", values=column)


@pytest.mark.parametrize(
    "start", [{"terminal_f": F}, {"initial_f": F}, {"terminal_f": F[-1], "oldest_f": F[:, -1]}]
)
def test_true_starts_return_the_true_population(start):
    numbers, catch = population()
    result = run(catch, **start)
    assert_allclose(matrix(result, "numbers"), numbers, rtol=1e-10)
    assert_allclose(matrix(result, "f"), F, rtol=1e-10)
    assert_allclose(matrix(result, "exploitation_rate"), catch / numbers, rtol=1e-10)
    assert not result.warnings


def test_yearly_totals():
    numbers, catch = population()
    spawning = {"maturity": [0, 0.5, 1, 1], "weight": [1, 2, 3, 4], "spawning_time": 0.25}
    table = run(catch, terminal_f=F, full_ages={"first": 2, "last": 3}, **spawning)["vpa_by_year"]
    assert_allclose(table["recruits"], numbers[:, 0])
    assert_allclose(table["full_f"], np.average(F[:, 1:3], 1, numbers[:, 1:3]))
    assert_allclose(table["exploitation_rate"], catch.sum(1) / numbers.sum(1))
    assert_allclose(table["spawning_output"], numbers * np.exp(-(F + M) / 4) @ [0, 1, 3, 4])


def test_light_fishing_is_warned_of():
    result = run(population(F / 10)[1], terminal_f=F / 10)
    assert "year classes 2000-2002, so their numbers rest on M" in result.warnings[0]


def test_a_dataframe_may_hold_its_years_in_the_index():
    numbers, catch = population()
    frame = pd.DataFrame(catch, range(1991, 1997), ["age1", "age2", "age3", "age4"])
    found = matrix(
        classical.vpa(frame, M, terminal_f=F[-1], oldest_f=pd.Series(F[:, -1], frame.index)),
        "numbers",
    )
    assert_allclose(found.loc[1991], numbers[0])


def test_a_short_year_has_less_natural_mortality():
    m = np.outer([1, 1, 0.75, 1, 1, 1], M)
    numbers, catch = population(m=m)
    result = run(catch, terminal_f=F, year_lengths=pd.Series({2003: 0.75}))
    assert_allclose(matrix(result, "numbers"), numbers, rtol=1e-10)


def test_a_cohort_without_catch_at_its_last_age_starts_earlier():
    f = F.copy()
    f[3, 3], f[5, 0] = 0, 0
    numbers, catch = population(f)
    result = run(catch, terminal_f=F)
    numbers[5, 0] = np.nan
    assert_allclose(matrix(result, "numbers"), numbers, rtol=1e-10)
    assert "the 2000 year class (age 3 in 2003)" in result.warnings[0]
    assert "no starting F are left out: 2005." in result.warnings[-1]
    assert np.isnan(result["vpa_by_year"]["recruits"].iloc[-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial_f": F * [1, 1, 4, 1]}, r"1998 year class \(age 4 in 2002\) runs out of fish"),
        ({"terminal_f": [0, 1, 1, 1]}, r"2005 year class \(age 1 in 2006\) has catch"),
        ({"convergence": {"age": 1}}, r"2000 year class \(age 1 in 2001\).*catches give F = -"),
        ({"terminal_f": [1, 1]}, "has 2 values, but ages 1-4 need 4"),
        ({}, "add a start"),
        ({"terminal_f": 1, "ages": {"first": 0, "last": 4}}, "0 is not among ages 1-4"),
        ({"terminal_f": 1, "seasons": {"shares": [1, 1], "lengths": [0.2, 0.3]}}, "add up to 0.5"),
    ],
)
def test_input_with_no_solution_is_named(options, message):
    with pytest.raises(InputError, match=message):
        run(population()[1], **options)


def test_a_missing_catch_is_not_read_as_zero():
    catch = population()[1]
    catch[2, 1] = np.nan
    with pytest.raises(InputError, match="row 4, column '2': the catch is missing"):
        run(catch, terminal_f=F)


def weekly_cohort(lengths):
    """Forty weeks with runs of up to three zero catches, as in Atran's Appendix B."""
    f = 0.01 + 0.008 * np.sin(np.arange(40.0))
    f[[3, 10, 11, 20, 21, 22, 37]] = 0
    z = f + 0.45 * lengths
    numbers = 1000 * np.exp(z - z.cumsum())
    catch = numbers * f / z * -np.expm1(-z)
    table = {"year": [1970] * 40, "period": range(1, 41), "age": [2] * 40, "catch": catch}
    return table, numbers, f


@pytest.mark.parametrize("lengths", [np.full(40, 1 / 40), np.tile([1, 3, 2, 2], 10) / 80])
@pytest.mark.parametrize(("start", "week"), [("terminal_f", -1), ("initial_f", 0)])
def test_runs_of_zero_catches_in_either_direction(lengths, start, week):
    table, numbers, f = weekly_cohort(lengths)
    options = {"periods": lengths, "f_over": "period", "each_year_alone": True, start: f[week]}
    found = classical.vpa(table, 0.45, **options)["vpa_by_period"]
    assert_allclose(found["f"], f, atol=1e-10)
    assert_allclose(found["numbers"], numbers, rtol=1e-10)
    assert_allclose(found["f_per_year"], f / lengths, atol=1e-10)


def test_a_weekly_cohort_that_runs_out_names_its_week():
    table, _, f = weekly_cohort(np.full(40, 1 / 40))
    with pytest.raises(InputError, match=r"1968 year class .* runs out of fish in period \d+"):
        classical.vpa(table, 0.45, periods=40, f_over="period", initial_f=f[0] * 8)
    with pytest.raises(InputError, match="lacks 12 rows.*absent_rows_are_zero"):
        classical.vpa(table, 0.45, periods=52, terminal_f=1)


def test_catch_split_into_one_instant_is_popes_approximation():
    catch = population()[1]
    seasons = {"shares": [0, 1, 0], "lengths": [0.5, 1e-9, 0.5]}
    found = run(catch, terminal_f=F, seasons=seasons)
    numbers = matrix(found, "numbers").to_numpy()
    pope = numbers[1:, 1:] * np.exp(M[:-1]) + catch[:-1, :-1] * np.exp(M[:-1] / 2)
    assert_allclose(numbers[:-1, :-1], pope, rtol=1e-8)
    assert_allclose(matrix(found, "f").iloc[-1], F[-1], rtol=1e-10)


def test_the_weekly_example_returns_its_true_numbers(example, shipped):
    found = example("simulated-weekly", "vpa")["vpa"]
    assert_allclose(found["numbers"], shipped("simulated-weekly/truth.csv")["numbers"], rtol=1e-4)


def test_vaughan_1987_tables_3_to_5(example, printed):
    result = example("gulf-menhaden-1987", "vpa")
    cells = result["vpa"].set_index(["year_class", "age"])
    table = printed("vaughan1987_table03").set_index("year_class").loc[1962:1981].drop(1972)
    starts = cells[cells["start"]].reset_index("age").loc[table.index]
    assert list(starts["age"]) == list(table["convergence_age"])
    assert_allclose(starts["f"], table["convergent_f_per_yr"], atol=0.002)

    classes, years = slice(1964, 1981), slice(1966, 1983)
    table = printed("vaughan1987_table04").set_index("year_class")
    age_1, age_2 = (cells.xs(age, level="age").sort_index().loc[classes] for age in (1, 2))
    assert_allclose(age_1["numbers"], table.loc[classes, "recruits_age1_millions"], rtol=0.05)
    assert_allclose(age_2["numbers"], table.loc[years, "age2_millions"], rtol=0.06)
    table = printed("vaughan1987_table05").set_index("year")
    table.loc[1982, "f_age1_per_yr"] = 0.2544  # The printed 0.4920 contradicts Table 4.
    assert_allclose(age_1["f"], table.loc[1965:1982, "f_age1_per_yr"], atol=0.04)

    # The cohorts that run out are among those to which the paper gives an F of 10 or more.
    for year in (1968, 1971, 1979):
        assert table.loc[year, "f_age4_per_yr"] >= 10
        assert f"(age 4 in {year}) runs out of fish" in result.warnings[1]
    with pytest.raises(InputError, match="the 1964 year class .* runs out of fish"):
        example("gulf-menhaden-1987", "vpa", convergence={"when_exhausted": "stop"})


def test_icelandic_herring_from_its_survivors(reference):
    saved = read_rdat(reference / "vpa/icelandic_herring_adapt/RUN1NWWG.RDAT")
    numbers, f = saved["stocknumbers"], saved["fcalc"]
    survivors = numbers[-2, :-1] * np.exp(-f[-1, :-1] - saved["natmort"][-1, :-1])
    result = classical.vpa(
        saved["catchnumbers"],
        saved["natmort"],
        first_year=1987,
        first_age=3,
        survivors=survivors,
        oldest_f={"mean_of_ages": {"first": 8, "last": 11}},
        plus_group="forward",
    )
    assert_allclose(matrix(result, "numbers"), numbers[:-1], rtol=1e-3)
    assert_allclose(matrix(result, "f"), f, rtol=1e-3, atol=1e-5)


def test_winter_flounder_from_its_terminal_f(reference):
    saved = read_rdat(reference / "vpa/gb_winter_flounder_adapt/GBWINTER_VPA.RDAT")
    numbers, f, m = saved["stocknumbers"], saved["fcalc"], saved["natmort"]
    # F is saved to five decimals, too few at age 1, so the last year's comes from the numbers.
    terminal = np.append(np.log(numbers[-2, :5] / numbers[-1, 1:6]) - m[-1, :5], f[-1, 5])
    options = {"terminal_f": terminal, "oldest_f": f[:, 5], "plus_group": "backward"}
    result = classical.vpa(saved["catchnumbers"], m, first_year=1982, first_age=1, **options)
    assert_allclose(matrix(result, "numbers"), numbers[:-1], rtol=1e-3)
    # At ages 1 and 2 the saved F does not return the saved catch in every cell.
    assert_allclose(matrix(result, "f").to_numpy()[:, 2:], f[:, 2:], rtol=1e-3)
    assert_allclose(matrix(result, "f"), f, atol=1e-3)


def test_plaice_by_popes_approximation(reference):
    catch, m, numbers, f = (
        pd.read_csv(reference / f"vpa/ple4_xsa/{name}.csv", index_col="year")
        for name in ("catch_n", "m", "ref_n", "ref_f")
    )
    result = classical.vpa(catch, m, terminal_f=f, equation="pope", plus_group="backward")
    assert_allclose(matrix(result, "f"), f, rtol=1e-10)
    assert_allclose(matrix(result, "numbers").iloc[:, :-1], numbers.iloc[:, :-1], rtol=1e-10)
    # XSA takes its plus group from Baranov's equation, and not from Pope's.
    assert_allclose(matrix(result, "numbers").iloc[:, -1], numbers.iloc[:, -1], rtol=0.01)
