import numpy as np
import pytest

import scam
from scam.analyses.self_test import recovery
from scam.fitting.refits import simulation


def test_bias_and_coverage_by_hand():
    # With a CV of 0.1 an interval runs from 0.822 to 1.217 times its estimate.
    estimate = np.array([[100.0, 0], [120, 0], [125, 0], [81, 0], [np.nan, 0]])
    found = recovery(np.array([100.0, 0]), estimate, 0.1 * estimate)
    columns = ["bias", "median_error", "coverage", "coverage_se", "replicates"]
    assert list(found.loc[0, columns]) == pytest.approx([0.065, 0.1, 0.5, 0.25, 4])
    assert np.isnan(found["bias"][1])


def test_a_true_model_is_recovered(toy_fit):
    found = scam.self_test(toy_fit, replicates=100, progress=False)
    table = found["self_test"].set_index("quantity").loc[["f_terminal", "spawning_terminal"]]
    assert (table["bias"].abs() < 0.05).all() and (table["coverage"] > 0.88).all()
    assert found["runs"]["converged"].all() and not found.warnings
    assert found["runs"]["f_terminal"].mean() == pytest.approx(
        table["truth"]["f_terminal"] * (1 + table["bias"]["f_terminal"])
    )
    se = toy_fit.reference_points.set_index("quantity")["se"]["f_terminal"]
    assert found["runs"]["f_terminal"].std() == pytest.approx(se, rel=0.25)
    series = found["self_test_timeseries"].merge(toy_fit.timeseries)
    assert len(series) == 100 and (series["truth"] == series["estimate"]).all()


def test_intervals_that_are_too_narrow_are_caught(toy):
    # Weights of 25 make the errors a fifth of what the simulated data warrant.
    keys = ["fleets.trawl.landings", "fleets.trawl.age_composition", "indices.survey"]
    changes = {f"{key}.likelihood_weight": 25 for key in [*keys, "indices.survey.age_composition"]}
    found = scam.self_test(scam.fit(toy.with_changes(changes)), replicates=25, progress=False)
    assert found.estimates.query("quantity == 'coverage'")["estimate"].max() < 0.6
    assert "too seldom" in found.warnings[0]


def test_a_replicate_depends_on_the_seed_and_its_number_alone(toy_fit):
    def objectives(replicates, seed):
        found = scam.self_test(toy_fit, replicates=replicates, seed=seed, progress=False)
        return found["runs"]["objective"].to_numpy()

    np.testing.assert_allclose(objectives(2, 7), objectives(4, 7)[:2])
    assert not np.allclose(objectives(2, 7), objectives(2, 8))


def test_failed_replicates_are_counted_and_left_out(toy_fit, monkeypatch):
    real = simulation.refit_replicates

    def failing(problem, base, inputs, seed, first):
        if first:
            raise ArithmeticError("no fit")
        return real(problem, base, inputs, seed, first)

    monkeypatch.setattr(simulation, "refit_replicates", failing)
    found = scam.self_test(toy_fit, replicates=43, progress=False)
    assert found["self_test"]["replicates"][0] == 40 and "3 of 43 fits failed" in found.warnings[0]
    assert found["runs"]["terminal_year"].isna().tolist() == [False] * 40 + [True] * 3


def test_the_published_models_excess_scatter_is_stated(published_fit):
    found = scam.self_test(published_fit, replicates=2, progress=False)
    assert "scatter far more" in found.warnings[-1] and "flatters" in found.warnings[-1]
