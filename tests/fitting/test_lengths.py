"""A simulated stock with known growth and ageing error, recovered from the example's starts."""

import length_stock
import numpy as np
import pytest
from length_stock import EXAMPLE, GROWTH, SELECTIVITY, WITHOUT_AGES
from pytest import approx

import scam

CURVE = "length_at_age.both sexes"


def errors_in_se(fit, truth):
    rows = fit.parameters.set_index("parameter").loc[list(truth)]
    return (rows["estimate"] - list(truth.values())) / rows["se"]


def series(fit, name):
    return fit.timeseries.query("quantity == @name")


def test_the_shipped_tables_are_the_simulators(tmp_path):
    length_stock.write_tables(tmp_path, length_stock.simulate())
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text() for path in length_stock.DATA.glob("*.csv")}
    assessment = scam.load(EXAMPLE)
    assert "simulated" in assessment.config.description
    assert assessment.stock.at_age["biology.weight"][0] == approx(length_stock.WEIGHT)


@pytest.mark.parametrize(
    "changes", [{}, pytest.param(WITHOUT_AGES, marks=pytest.mark.slow)], ids=["ages", "no ages"]
)
def test_growth_selectivity_and_the_stock_are_recovered(changes):
    fit, stock = scam.fit(scam.load(EXAMPLE, changes)), length_stock.simulate()
    assert fit.converged
    truth = {f"{CURVE}.{name}": value for name, value in GROWTH.items()}
    truth |= {
        "fleets.trawl.selectivity.0.length_50": SELECTIVITY["trawl"][0],
        "fleets.shrimp.selectivity.0.falling_length_50": SELECTIVITY["shrimp"][0],
        "indices.survey.selectivity.0.length_50": SELECTIVITY["survey"][0],
    }
    # With errors this small, a curve that is a year out (t0 near 0.7) would be far beyond 3.
    assert errors_in_se(fit, truth).abs().max() < 3
    assert fit.parameters.set_index("parameter")["se"][f"{CURVE}.age_at_zero"] < 0.1
    for name in ("spawning_output", "full_f"):
        rows = series(fit, name)
        assert (np.abs(rows["estimate"] - getattr(stock, name)) < 3 * rows["se"]).all(), name
    assert np.corrcoef(series(fit, "recruits")["estimate"], stock.recruits)[0, 1] > 0.95


@pytest.mark.slow
def test_a_penalised_correlation_is_that_of_the_true_deviations(tmp_path):
    """The data show recruits well, so each estimate is near that from the true deviations."""
    from scipy import optimize

    def from_truth(d):
        def objective(rho, mean):
            e = d - mean
            squares = e[0] ** 2 * (1 - rho**2) + np.sum((e[1:] - rho * e[:-1]) ** 2)
            return len(d) / 2 * np.log(squares) - np.log(1 - rho**2) / 2

        bounds = [(-0.99, 0.99), (None, None)]
        return optimize.minimize(lambda x: objective(*x), [0, 0], bounds=bounds).x[0]

    gaps = []
    for seed, rho in enumerate([0.7, 0.7, 0.0, -0.5]):
        stock = length_stock.simulate(seed, rho)
        path = length_stock.write_stock(tmp_path / str(seed), stock)
        fit = scam.fit(scam.load(path, length_stock.CORRELATED))
        found = fit.parameters.set_index("parameter")["estimate"]["recruitment.year_correlation"]
        assert fit.converged
        gaps.append(found - from_truth(stock.deviations))
    assert np.abs(gaps).max() < 0.15  # about one standard error of a correlation in 30 years
