"""Each ASAP3 option against ASAP3's fit: scam gives its numbers, or the import says why not.

Cases that need a model shape of their own are slow.
"""

import csv
import dataclasses
import json
import re

import numpy as np
import pytest
from pytest import approx

import scam
from scam import advice
from scam.importers.asap.reader import AsapFile

SERIES = ("spawning_output", "mean_f", "recruits", "biomass")
F_POINTS = ("f_0_1", "f_30_percent", "f_40_percent", "f_msy")
AT_MSY = ("msy", "spawning_msy", "f_over_msy")
QUICK = {"constants_off", "one_negative_age", "discard_lambda_no_discards", "zero_catch_cv_10"}


def cases(names):
    return [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in names.split()]


AGREE = cases(
    """constants_off one_negative_age maximum_f month_average fleet_ages fleet_ages_missing_code
    zero_selectivity constants_on fractional_sizes cv_zero recruitment_deviations_off
    index_selectivity_prior steepness_prior release_mortality f_deviations_off linked_fleet
    biomass_compositions q_deviations q_deviations_unpenalised q_deviations_gaps fecundity
    all_penalties fixed_values double_logistic_priors"""
)
CONSTANT = cases("discard_lambda_no_discards size_without_ages linked_fleet_own_priors")
WEIGHTED = cases("f_weighted_numbers f_weighted_biomass")
UNDIRECTED = cases("not_directed not_directed_discards")
ZERO_CATCH = cases("zero_catch_cv_10 zero_catch")


class Case:
    def __init__(self, source, folder):
        self.imported = scam.import_stock(source, folder)
        self.notes = " ".join(self.imported.notes)
        self.file = AsapFile(source.read_bytes(), source.name)
        self.theirs = json.loads(source.with_suffix(".json").read_text())
        self.fit = scam.fit(self.imported.config)
        self.description = self.fit.assessment.config.description
        self.points = self.fit.reference_points.set_index("quantity")["estimate"]
        assert self.fit.converged

    def assert_same_fit(self, fit=None, gap=0.0):
        fit = fit or self.fit
        assert fit.objective - gap == approx(self.theirs["objective"], abs=1e-3)
        for name in SERIES:
            assert series(fit, name) == approx(self.theirs[name], rel=1e-4)

    def assert_same_points(self, names):
        assert [self.points[n] for n in names] == approx([self.theirs[n] for n in names], rel=1e-4)

    def last_f(self, fleet):
        """A fleet's F at age in the last year, before any fish are released."""
        tables, year = self.fit.tables, self.file.years[-1]
        f = tables["fleet_f"].query(f"fleet == {fleet!r} and year == {year}")["estimate"].item()
        ages = tables["selectivity"].query(f"series == {fleet!r} and last_year == {year}")
        return f * ages["estimate"].to_numpy()


def series(fit, name):
    return fit.timeseries.query("quantity == @name")["estimate"].to_numpy()


@pytest.fixture
def case(reference, tmp_path, name):
    return Case(reference / "asap3_options" / f"{name}.dat", tmp_path)


def test_every_case_is_tested(reference):
    tested = [one.values[0] for one in AGREE + CONSTANT + WEIGHTED + UNDIRECTED + ZERO_CATCH]
    assert sorted(tested) == sorted(p.stem for p in (reference / "asap3_options").glob("*.dat"))


@pytest.mark.parametrize("name", AGREE)
def test_the_results_are_asaps(case):
    case.assert_same_fit()
    case.assert_same_points(F_POINTS + AT_MSY)
    assert not re.search("differ|lower than|objective", case.notes + case.description)


@pytest.mark.parametrize("name", CONSTANT)
def test_the_objective_is_off_by_the_amount_stated(case):
    amount, side = re.search(r"objective ([\d.]+) (above|below) ASAP3's", case.notes).groups()
    case.assert_same_fit(gap=float(amount) * (1 if side == "above" else -1))
    case.assert_same_points(F_POINTS + AT_MSY)
    assert "differ" not in case.notes and not case.description


@pytest.mark.parametrize("name", WEIGHTED)
def test_weighted_points_differ_by_asaps_weights_alone(case):
    case.assert_same_fit()
    case.assert_same_points(AT_MSY)
    assert "F_MSY will differ from ASAP3's" in case.notes
    assert "F reference points differ from ASAP3's" in case.description
    file = case.file
    ages = slice(file.mean_f_first_age - 1, file.mean_f_last_age)
    by_biomass = file.mean_f_weighting == "biomass"
    weight = file.weight_matrices[file.january_weight_matrix][-1] if by_biomass else 1
    for point in F_POINTS:
        f = case.last_f("fleet1") * case.points[point] / series(case.fit, "mean_f")[-1]
        survival = np.exp(-f - file.natural_mortality[-1])
        weights = np.append(1, survival[:-1]) * weight
        assert np.average(f[ages], weights=weights[ages]) == approx(case.theirs[point], rel=1e-4)
        assert case.points[point] != approx(case.theirs[point], rel=0.01)


@pytest.mark.parametrize("name", UNDIRECTED)
def test_undirected_fleets_move_the_points_as_stated(case, name):
    case.assert_same_fit()
    assert "F_MSY will be lower than ASAP3's" in case.notes
    assert "lower than ASAP3's" in case.description
    discards = name.endswith("discards")
    assert ("its MSY is lower" in case.notes) == ("MSY is lower" in case.description) == discards
    assert all(case.points[point] < 0.99 * case.theirs[point] for point in F_POINTS)
    if discards:
        assert case.points["msy"] < 0.99 * case.theirs["msy"]
    else:
        case.assert_same_points(AT_MSY)
    # ASAP3's equilibrium has the second fleet's landings alone, and its points include their F.
    file = case.file
    landed = case.last_f("fleet2") * (1 - file.fleets[1].proportion_released[-1])
    schedule, curve = dataclasses.replace(case.fit.schedule, fixed_f=landed), case.fit.curve
    f_msy = advice.f_msy(schedule, "beverton_holt", curve).value
    points = [advice.f_0_1(schedule).value, *advice.f_at_fpr(schedule, [0.3, 0.4]).value, f_msy]
    added = landed[file.mean_f_first_age - 1 : file.mean_f_last_age].mean()
    assert np.array(points) + added == approx([case.theirs[p] for p in F_POINTS], rel=1e-4)
    msy = advice.equilibrium(schedule, "beverton_holt", curve, f_msy).total_yield
    assert float(msy) == approx(case.theirs["msy"], rel=1e-4)


@pytest.mark.parametrize("name", ZERO_CATCH)
def test_a_zero_catch_changes_the_fit_through_asaps_bound_on_f(case):
    assert re.search("SSB, F.* will differ from ASAP3's.* zero for fleet1 in 2003", case.notes)
    assert "SSB, F and reference points differ from ASAP3's" in case.description
    theirs = dict(zip(case.file.years.tolist(), case.theirs["mean_f"], strict=True))
    assert series(case.fit, "mean_f")[-3] == 0
    assert series(case.fit, "spawning_output") != approx(case.theirs["spawning_output"], rel=0.03)
    assert np.log(max(theirs[2002], theirs[2004]) / theirs[2003]) == approx(15, abs=1e-3)
    # Made to fit the zero, with ASAP3's F in the years that the bound ties, scam gives the rest.
    table = case.imported.config.parent / "data" / "fleet1_landings.csv"
    text, count = re.subn(r"(?m)^2003,[0.]+", "2003,1e-30", table.read_text())
    table.write_text(text)
    tied = {f"fleets.fleet1.fishing_mortality[{year}]": theirs[year] for year in (2002, 2003, 2004)}
    assert count == 1
    case.assert_same_fit(scam.fit(scam.load(case.imported.config, {"parameters": tied})))


@pytest.mark.slow
def test_summer_flounder_is_said_to_differ(reference, format_faults, tmp_path):
    source = reference / "asap3" / "summer_flounder" / "summer_flounder.dat"
    fit = scam.fit(scam.import_stock(source, tmp_path).config)
    theirs = json.loads((format_faults / "zero-catch-changes-fit/summer_flounder.json").read_text())
    assert fit.converged
    assert series(fit, "spawning_output")[-1] > 1.1 * theirs["spawning_output"][-1]
    assert re.search("SSB.* differ from ASAP3's.*1982-1988", fit.assessment.config.description)


@pytest.mark.slow
def test_first_year_ages_that_nothing_observes_keep_their_guesses(format_faults, tmp_path):
    folder = format_faults / "unobserved-first-year-ages"
    fit = scam.fit(scam.import_stock(folder / "american_plaice.dat", tmp_path).config)
    theirs = [float(row["ssb"]) for row in csv.DictReader((folder / "ssb.csv").read_text().split())]
    assert fit.converged
    assert fit.objective == approx(18242.78, abs=0.005)
    assert series(fit, "spawning_output") == approx(theirs, rel=1e-5)
