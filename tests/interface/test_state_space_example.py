"""The state-space example, beside the same model in TMB and beside the published run."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scam

pytestmark = pytest.mark.slow

# From the part "example" of benchmarks/state_space.py, which is TMB with the states as random
# effects: the estimate and its standard error in 1964, then in 2004.
TMB_OBJECTIVE = 137.643243
TMB = {
    "spawning_output": [37.32778, 6.52049, 62.57378, 10.13624],
    "mean_f": [1.444325, 0.2370229, 1.322717, 0.1968524],
    "recruits": [16756.83, 3313.879, 34590.51, 6954.573],
    "landings": [474.1494, 57.21924, 458.9266, 49.17051],
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return scam.write_example("gulf-menhaden-state-space", tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="module")
def fit(path):
    return scam.fit(path)


def test_it_runs_with_its_analyses_and_every_refit_converges(path, command):
    done = command("run", path)
    assert done.status == 0, done.out + done.err
    runs = pd.read_csv(path.with_name("results") / "runs.csv")
    counts = runs[runs["converged"]]["analysis"].value_counts()
    assert (counts["sensitivities"], counts["retrospective"]) == (3, 4)
    assert (path.with_name("results") / "report.html").is_file()


def test_it_agrees_with_tmb(fit):
    assert fit.converged and not fit.summary["on_bound"]
    assert fit.objective == approx(TMB_OBJECTIVE, abs=1e-5)
    series = fit.timeseries.set_index(["quantity", "year"])
    for quantity, expected in TMB.items():
        found = series.loc[quantity].loc[[1964, 2004]]
        assert list(found["estimate"]) == approx(expected[::2], rel=1e-4), quantity
        assert list(found["se"]) == approx(expected[1::2], rel=1e-3), quantity


def test_its_egg_production_follows_the_published_run(fit, reference):
    """The two have different models, indices and weights, so only the broad picture can agree."""
    published = pd.read_csv(reference / "gulf_menhaden_2007" / "published_run.csv")
    theirs = np.log(published["fecundity_trillions"].to_numpy())
    ours = np.log(fit.timeseries.query("quantity == 'spawning_output'")["estimate"].to_numpy())
    assert np.corrcoef(ours, theirs)[0, 1] > 0.85
    assert np.exp(np.mean(ours - theirs)) == approx(1, abs=0.25)
