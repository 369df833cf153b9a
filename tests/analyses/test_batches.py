"""Sensitivities, peels, jitters, profiles, reweighting and the bootstrap, on the toy stock."""

import dataclasses

import jax
import numpy as np
import pandas as pd
import pytest
import stocks
from pytest import approx
from scipy import stats
from stocks import tables, toy_config, write_stock

import scam
from scam.analyses.retrospective import differences, mohns_rho, pattern_warnings
from scam.analyses.reweighting import francis_weight, mean_age_residuals
from scam.config.analyses.bootstrap import Redraw
from scam.config.fitting import Window
from scam.fitting.observed import samples
from scam.fitting.refits import resampling
from scam.statistics import difference_statistics

QUIET = {"progress": False}
POINTS = [
    "f_target",
    "f_limit",
    "f_terminal",
    "spawning_target",
    "spawning_limit",
    "spawning_terminal",
]


def test_sensitivities_are_fits_of_changed_input(toy, toy_fit):
    runs = {
        "heavy": {"biology.weight": (2 * stocks.WEIGHT).tolist()},
        "m": {"grid": {"biology.natural_mortality": [0.2, 0.4], "recruitment.sigma": [0.3, 0.5]}},
        "stopped": {
            "estimation": {
                "maximum_iterations": 1,
                "search": "direct",
                "gradient_tolerance": 1e-300,
            }
        },
    }
    result = scam.sensitivities(toy_fit, runs, **QUIET)
    table = result["runs"].set_index("run")
    assert table["converged"].tolist() == [True] * 5 + [False]
    # Fish twice as heavy are half as many, and nothing in biomass or F changes.
    base = toy_fit.tables["runs"].iloc[0]
    assert table.loc["heavy", POINTS].tolist() == approx(base[POINTS].tolist(), rel=1e-6)
    alone = scam.fit(toy.with_changes({"biology.natural_mortality": 0.4, "recruitment.sigma": 0.3}))
    assert table["objective"]["m: biology.natural_mortality=0.4, recruitment.sigma=0.3"] == approx(
        alone.objective
    )
    assert "the gradient is" in table["note"]["stopped"]
    assert "stopped" not in set(result["run_timeseries"]["run"])
    assert result.warnings[0].startswith("1 of 6 fits failed")


def test_mohns_rho_is_taken_in_each_peels_last_year():
    base = pd.Series(100.0, range(1, 6))
    peels = {
        4: pd.Series([100, 100, 100, 110, 999.0], range(1, 6)),
        3: pd.Series([100, 100, 120, 999.0], range(1, 5)),
    }
    assert mohns_rho(differences(base, peels)) == approx(0.15)


def test_a_large_rho_warns_with_its_direction():
    assert not any(pattern_warnings(rho) for rho in (-0.21, 0.0, 0.29, np.nan))
    assert "revised down" in pattern_warnings(0.31)[0]
    assert "revised up" in pattern_warnings(-0.23)[0]


def test_a_survey_that_drifts_up_gives_a_retrospective_warning(toy_fit, tmp_path):
    stock = stocks.simulate()
    stock.survey[-4:] *= 2.0 ** np.arange(1, 5)
    drifting = scam.fit(write_stock(tmp_path, files=tables(stock)))
    said = [" ".join(scam.retrospective(f, peels=4, **QUIET).warnings) for f in (toy_fit, drifting)]
    assert "Mohn's rho" not in said[0] and "revised up" in said[1]


def test_cadrin_and_vaughans_measures_by_hand():
    found = difference_statistics(
        np.array([11.0, 22, 43]), np.array([10.0, 20, 40]), on_log_scale=False
    )
    assert found["rms"] == approx(np.sqrt(14 / 3))
    assert found["relative_rms"] == approx(np.sqrt((0.01 + 0.01 + 0.075**2) / 3))
    # t = 2 sqrt(3) on 2 degrees of freedom, whose two-sided p is 1 - t / sqrt(2 + t^2).
    assert found["t_test_p"] == approx(1 - np.sqrt(12 / 14))
    assert found["sign_test_p"] == approx(0.25)


@pytest.mark.parametrize("rises", [1, 4, 6])
def test_their_tests_are_scipys(rises):
    signs = np.repeat([1, 0, -1], [rises, 1, 8 - rises])
    reference, difference = np.arange(10.0, 19), signs * np.geomspace(0.1, 3, 9)
    found = difference_statistics(reference + difference, reference, on_log_scale=False)
    assert found["t_test_p"] == approx(stats.ttest_1samp(difference, 0).pvalue)
    assert found["sign_test_p"] == approx(stats.binomtest(rises, 8).pvalue)
    assert found["skewness"] == approx(stats.skew(difference))


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        ({"recent": 3}, (13, 15)),
        ({"first": 10, "last": 20}, (10, 15)),
        ({"first": 18, "last": 20}, (13, 15)),
    ],
)
def test_windows_follow_a_peel(window, expected):
    assert Window(**window).resolve(1, 15) == expected


@pytest.mark.slow
def test_a_peel_equals_input_truncated_by_hand(tmp_path):
    """The last block and a mid-year index that shares the fleet's selectivity lie in the peeled
    years."""
    files, config = tables(stocks.simulate()), toy_config()
    files["late.csv"] = [files["survey.csv"][0], *files["survey.csv"][18:]]
    del files["survey.csv"][-1]
    config["fleets"]["trawl"]["selectivity"] = [
        {"form": "logistic"},
        {"from": 2018, "form": "logistic"},
    ]
    config["indices"]["late"] = {
        "file": "late.csv",
        "cv": 0.5,
        "timing": 0.5,
        "fleet_selectivity": "trawl",
    }
    config["reference_points"] = {"selectivity_years": {"first": 2018, "last": 2020}}
    fit = scam.fit(write_stock(tmp_path / "full", config, files))
    assert fit.summary["parameters"] == 46 + 2 + 1
    result = scam.retrospective(fit, peels=5, **QUIET)
    assert result["runs"]["converged"].all()
    assert result["runs"]["terminal_year"].tolist() == [2019, 2018, 2017, 2016, 2015]
    said = " ".join(result.lines)
    assert "2017 back: fleets.trawl.selectivity.1 has no years" in said
    assert "2017 back: indices.late has no fitted values" in said
    assert any("selectivity_years starts after years.last" in text for text in result.warnings)

    peeled = scam.fit(fit.assessment.with_changes({"years.last": 2015}))
    counts = peeled.tables["observations"].groupby("series")["residual"].count()
    assert counts.to_dict() == {"late": 0, "survey": 15, "trawl": 15}
    cut = toy_config() | {
        "years": {"first": 2001, "last": 2015},
        "reference_points": {"selectivity_years": {"recent": 3}},
    }
    by_hand = scam.fit(
        write_stock(tmp_path / "cut", cut, {name: rows[:16] for name, rows in files.items()})
    )
    assert by_hand.problem.model.stock.horizon == 15
    row = result["runs"].iloc[-1]
    assert row[["objective", *POINTS]].tolist() == approx(
        by_hand.tables["runs"].iloc[0][["objective", *POINTS]].tolist(), rel=1e-6
    )
    for table in ("timeseries", "reference_points", "parameters"):
        for column in ("estimate", "se"):
            ours, theirs = peeled.tables[table][column], by_hand.tables[table][column]
            assert ours.to_numpy() == approx(theirs.to_numpy(), rel=1e-5, abs=1e-6, nan_ok=True)
    rho = result.estimates.set_index("quantity").loc["mohns_rho_spawning_output"]
    full = fit.timeseries.query("quantity == 'spawning_output'").set_index("year")["estimate"]
    ratios = result["runs"]["spawning_terminal"].to_numpy() / full[[2019, 2018, 2017, 2016, 2015]]
    assert (rho["estimate"], rho["case"]) == (
        approx(ratios.mean() - 1),
        "5 peels, ending 2015-2019",
    )

    from scam.analyses.validation.sensitivities import sensitivity_variants

    each = fit.assessment.with_changes({"sensitivities.drop.leave_out": "each_index"})
    left = {
        run: list(each.with_changes(changes).config.indices)
        for run, changes in sensitivity_variants(each).items()
    }
    assert left == {"drop: survey": ["late"], "drop: late": ["survey"]}


def test_peels_jitters_and_changed_numbers_compile_nothing(toy_fit):
    events = []

    def record(event, duration, **details):
        events.append(event)

    jax.monitoring.register_event_duration_secs_listener(record)
    try:
        scam.retrospective(toy_fit, peels=2, **QUIET)
        scam.jitter(toy_fit, starts=2, **QUIET)
        changes = {
            "biology.natural_mortality": 0.25,
            "indices.survey.timing": 0.1,
            "reference_points.limit_percentile": 40,
        }
        scam.fit(toy_fit.assessment.with_changes(changes))
        assert events == []
        jax.jit(lambda x: x + 1)(0.0)
        assert any("compile" in event for event in events)
    finally:
        jax.monitoring.unregister_event_duration_listener(record)


def test_jitter_counts_and_warns_of_a_better_optimum(toy_fit):
    result = scam.jitter(toy_fit, starts=4, **QUIET)
    assert result.estimates.set_index("quantity")["estimate"]["reached_best"] == 4
    assert result.warnings == ()
    search = dataclasses.replace(toy_fit.optimum.search, value=toy_fit.objective + 2)
    worse = dataclasses.replace(
        toy_fit, optimum=dataclasses.replace(toy_fit.optimum, search=search)
    )
    assert "not the best optimum" in scam.jitter(worse, starts=2, **QUIET).warnings[0]


def test_a_profile_parts_the_prior_and_marks_a_failure(toy, monkeypatch):
    from scam.fitting.refits import runs as refits

    key, real = "biology.natural_mortality_scale", refits.fit_problem
    fit = scam.fit(toy.with_changes({key: {"prior": {"median": 1.0, "sd": 0.3}}}))

    def failing(problem, known):
        if problem.assessment.config.biology.natural_mortality_scale.fixed == 1.1:
            raise FloatingPointError("made to fail")
        return real(problem, known)

    monkeypatch.setattr(refits, "fit_problem", failing)
    result = scam.profiles(fit, {key: [0.8, 1.1, 1.2]}, **QUIET)
    table = result["profiles"].pivot(index="value", columns="component", values="objective")
    assert result["runs"]["converged"].tolist() == [True, False, True]
    assert "made to fail" in result["runs"]["note"][1]
    assert table["priors"][[0.8, 1.2]].tolist() == approx(np.log([0.8, 1.2]) ** 2 / 0.18)
    alone = scam.fit(toy.with_changes({"biology.natural_mortality": 0.3 * 1.2}))
    assert table["total without priors"][1.2] == approx(alone.objective)
    assert table["total"].min() > fit.objective


def test_a_profile_of_one_years_f_matches_its_error(toy_fit):
    name = "fleets.trawl.fishing_mortality[2020]"
    row = toy_fit.parameters.set_index("parameter").loc[name]
    values = row["estimate"] * np.exp(np.array([-0.2, 0.2]) * row["se"] / row["estimate"])
    result = scam.profiles(toy_fit, {name: values, "recruitment.sigma": [0.4, 0.8]}, **QUIET)
    assert result["runs"]["objective"][:2].mean() - toy_fit.objective == approx(0.02, rel=0.02)
    assert "cannot be compared" in result.warnings[0] and [row[0] for row in result.brief[1:]] == [
        name
    ]


def test_a_refits_own_warnings_are_passed_on(toy_fit):
    runs = {"tight": {"fleets.trawl.selectivity.slope": {"bounds": [0.5, 1.5]}}}
    (warning,) = scam.sensitivities(toy_fit, runs, **QUIET).warnings
    assert warning.startswith("In tight: On a bound")


def test_francis_weight_by_hand():
    predicted, observed = np.full((2, 2), 0.5), np.array([[0.4, 0.6], [0.7, 0.3]])
    # The mean ages differ by 0.1 and -0.2, each with a standard error of sqrt(0.25 / 100).
    residuals = mean_age_residuals(np.array([1, 2]), observed, predicted, np.full(2, 100))
    assert residuals == approx([2, -4])
    assert francis_weight(residuals) == approx(1 / 18)


def test_reweighting_undoes_overstated_sample_sizes(toy, toy_fit):
    key = "fleets.trawl.age_composition.sample_size"
    honest = scam.reweighting(toy_fit).estimates["estimate"]
    overstated = scam.reweighting(scam.fit(toy.with_changes({key: 2000})))
    assert overstated.warnings == ()
    assert overstated.estimates["estimate"].tolist() == approx(
        [honest[0] / 10, honest[1]], rel=0.05
    )


def test_resampled_data_have_the_stated_errors(toy):
    from scam.fitting.problem import build_problem

    changes = {
        "likelihood.bias_correction": True,
        "indices.survey.age_composition.likelihood": "dirichlet_multinomial",
    }
    model = build_problem(toy.with_changes({**changes, "indices.survey.cv": 0.6})).model
    generator, vector = np.random.default_rng(1), model.parameters.start.copy()
    vector[model.parameters.names.index("indices.survey.age_composition.theta")] = np.log(0.25)
    even = {
        name: 0 * each.values + 1 / each.values.shape[2]
        for name, each in model.data.observed.items()
    }
    known = list(samples(model, vector, even))
    draws = [resampling.resample(model, known, "fitted", generator).observed for _ in range(500)]
    index = np.array([data["total lognormal"].values[1] for data in draws])
    assert (index.mean(), index.std()) == approx((1.0, 0.6), abs=0.025)
    stacks = ["age_composition multinomial", "age_composition dirichlet_multinomial"]
    variance = [np.var([data[name].values for data in draws]) for name in stacks]
    # The Dirichlet-multinomial's effective size is (1 + 0.25 * 200) / 1.25.
    assert variance == approx([5 / 36 / 200, 5 / 36 / 40.8], rel=0.03)


def test_redrawn_inputs_follow_their_distributions():
    generator = np.random.default_rng(1)

    def drawn(**settings):
        return np.array([resampling.draw_input(Redraw(**settings), generator) for _ in range(4000)])

    assert drawn(uniform=[2, 4]).mean() == approx(3, abs=0.04)
    assert drawn(normal=[0, 1], bounds=[0, 99]).mean() == approx(np.sqrt(2 / np.pi), abs=0.04)
    assert np.log(drawn(lognormal=[2, 0.5])).std() == approx(0.5, abs=0.02)


@pytest.fixture(scope="module")
def ensemble(toy_fit):
    return scam.bootstrap(toy_fit, replicates=200, seed=4, **QUIET)


def test_the_bootstrap_spreads_as_the_hessian_says(toy_fit, ensemble):
    ours, theirs = (
        t.set_index("quantity")
        for t in (ensemble["bootstrap_reference_points"], toy_fit.reference_points)
    )
    names = ["f_terminal", "spawning_terminal", "f_over_limit"]
    assert ensemble["runs"]["converged"].all()
    assert ours["se"][names].tolist() == approx(theirs["se"][names].tolist(), rel=0.2)
    terminal = ensemble["runs"]["f_terminal"]
    assert ours.loc["f_terminal", ["lower", "upper"]].tolist() == approx(
        np.percentile(terminal, [2.5, 97.5])
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_draws_open_in_arviz(toy_fit, ensemble, tmp_path):
    import arviz

    scam.Results.of(toy_fit, ensemble).save(tmp_path, report=False)
    for data in (
        arviz.from_netcdf(tmp_path / "bootstrap.nc"),
        scam.open_results(tmp_path).draws["bootstrap"].to_arviz(),
    ):
        assert dict(data["posterior"]["full_f"].sizes) == {"chain": 1, "draw": 200, "year": 20}
        assert data["posterior"]["full_f"].sel(year=2020).values[0] == approx(
            ensemble["runs"]["f_terminal"].to_numpy()
        )


def test_a_replicate_depends_only_on_the_seed_and_its_number(toy_fit, ensemble):
    fewer, other = (
        scam.bootstrap(toy_fit, replicates=3, seed=seed, **QUIET)["runs"] for seed in (4, 5)
    )
    assert fewer["objective"].tolist() == approx(
        ensemble["runs"]["objective"][:3].tolist(), rel=1e-10
    )
    assert not np.isclose(fewer["objective"], other["objective"]).any()


def test_redrawing_m_by_its_scale_or_its_value_agree(toy_fit):
    by_scale, by_value = (
        scam.bootstrap(toy_fit, replicates=4, redraw={key: {"uniform": bounds}}, **QUIET)
        for key, bounds in [
            ("biology.natural_mortality_scale", [0.5, 1.5]),
            ("biology.natural_mortality", [0.15, 0.45]),
        ]
    )
    assert by_scale["runs"][POINTS].to_numpy() == approx(
        by_value["runs"][POINTS].to_numpy(), rel=1e-5
    )
    plain = scam.bootstrap(toy_fit, replicates=4, **QUIET)
    assert not np.allclose(plain["runs"]["f_terminal"], by_scale["runs"]["f_terminal"], rtol=0.02)


def test_impossible_replicates_are_counted_and_left_out(toy_fit):
    result = scam.bootstrap(
        toy_fit, replicates=12, redraw={"recruitment.steepness": {"normal": [0.95, 0.1]}}, **QUIET
    )
    failed = result["runs"].query("not converged")
    assert 0 < len(failed) < 11 and failed["note"].str.contains("recruitment.steepness").all()
    assert result.warnings[0].startswith(f"{len(failed)} of 12 fits failed")
    assert result.draws.groups["posterior"]["f_terminal"][1].shape == (1, 12 - len(failed))


def test_a_redrawn_percentage_keeps_the_base_fits_name(toy):
    fit = scam.fit(toy.with_changes({"reference_points.fpr_percent": [30, 40]}))
    redraw = {"reference_points.fpr_percent.0": {"uniform": [60, 70]}}
    found = scam.bootstrap(fit, replicates=3, redraw=redraw, **QUIET)
    assert found["runs"]["converged"].all()
    drawn, base = (
        table.set_index("quantity")["estimate"]["f_30_percent"]
        for table in (found["bootstrap_reference_points"], fit.reference_points)
    )
    assert drawn < 0.7 * base  # To leave twice as much takes far less F.


def test_the_bootstrap_names_every_weighted_composition(tmp_path):
    files = stocks.tables(stocks.simulate())
    files["survey_ages.csv"][1:] = files["survey_ages.csv"][-3:]
    changes = {"years.last": 2015, "indices.survey.age_composition.likelihood_weight": 0.5}
    fit = scam.fit(scam.load(stocks.write_stock(tmp_path, files=files), changes))
    found = scam.bootstrap(fit, replicates=2, **QUIET)
    assert found.warnings[0].startswith("survey index ages: resampled at the stated precision")
