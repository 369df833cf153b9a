"""Imported stocks, fitted from scam's own start values, against the fits of SAM 0.12.0."""

import functools
import re

import numpy as np
import pandas as pd
import pytest
import sam_cases
from pytest import approx

import scam
from scam.importers.lowestoft.folder import LowestoftFolder

EVERY = [
    pytest.param(case, marks=[] if case == "ns_cod" else pytest.mark.slow)
    for case in sam_cases.CASES
]
SERIES = {"ssb": "spawning_output", "fbar": "mean_f", "recruits": "recruits"}
# Each takes scam's value to SAM's scale, with the slope there.
SCALES = {
    "log": lambda value: (np.log(value), 1 / value),
    "atanh": lambda value: (np.arctanh(value), 1 / (1 - value**2)),
    "same": lambda value: (value, 1),
    "minus": lambda value: (-value, 1),
}
# The first pattern that a parameter's name has gives its name and scale in SAM.
NAMES = [
    (r"^recruitment\.sigma|^survival\.sd", "logSdLogN", "log"),
    (r"^recruitment\.", "rec_pars", "log"),
    (r"at_age\.sd", "logSdLogFsta", "log"),
    (r"at_age\.rho", "itrans_rho", "atanh"),
    (r"(level|pattern)\.sd", "sepFlogSd", "log"),
    (r"(level|pattern)\.rho", "sepFlogitRho", "atanh"),
    (r"pattern\.drift", "sepFalpha", "same"),
    (r"level\.drift", "sepFalpha", "minus"),
    (r"power", "logQpow", "log"),
    (r"catchability", "logFpar", "log"),
    (r"multiplier", "logScale", "log"),
    (r"errors\.sd", "logSdLogObs", "log"),
    (r"errors\.extra_sd", "logXtraSd", "log"),
    (r"errors\.variance_link", "predVarObs", "log"),
    (r"errors\.distance", "transfIRARdist", "log"),
    (r"errors\.loadings", "sigmaObsParUS", "same"),
]


@pytest.fixture(scope="module")
def fitted(reference, tmp_path_factory):
    @functools.cache
    def fit(case):
        return scam.fit(sam_cases.assessment(case, tmp_path_factory.mktemp("sam")))

    return fit


def unfished_spawning_per_recruit(case):
    """By hand from the last year of SAM's own files, with a plus group."""
    folder = sam_cases.results(case) / sam_cases.summary(case)["inputs"]
    last = {name: m.values[-1] for name, m in LowestoftFolder(folder).read().matrices.items()}
    mortality = last["natural_mortality"]
    alive = np.exp(mortality - np.cumsum(mortality))
    alive[-1] /= 1 - np.exp(-mortality[-1])
    spawning = np.exp(-last["m_before_spawning"] * mortality) * last["maturity"]
    return (alive * spawning * last["stock_weight"]).sum()


def curve_parameters(case, fit):
    """SAM's alpha and beta, with their errors, from steepness and unfished recruits."""
    names = ["recruitment.steepness", "recruitment.unfished_recruits"]
    h, recruits = fit.parameters.set_index("parameter")["estimate"][names]
    per_recruit, a = unfished_spawning_per_recruit(case), 4 * h / (1 - h)
    b, by_a = (np.log(a), 1 / a) if "ricker" in case else (a - 1, 1)
    values = np.log(np.array([a, b / recruits]) / per_recruit)
    by_h = 4 / (1 - h) ** 2
    slopes = np.array([[by_h / a, 0], [by_a * by_h / b, -1 / recruits]])
    errors = np.sqrt(np.diag(slopes @ fit.covariance.loc[names, names].to_numpy() @ slopes.T))
    return [("rec_pars", *pair) for pair in zip(values, errors, strict=True)]


def on_sams_scale(case, fit):
    has_curve = "ricker" in case or "beverton_holt" in case
    rows = curve_parameters(case, fit) if has_curve else []
    for row in fit.parameters.query("status == 'estimated'").itertuples():
        name, scale = next((n, s) for pattern, n, s in NAMES if re.search(pattern, row.parameter))
        if not (has_curve and name == "rec_pars"):
            value, slope = SCALES[scale](row.estimate)
            rows.append((name, value, row.se * slope))
    return pd.DataFrame(rows, columns=["name", "estimate", "se"])


@pytest.mark.parametrize("case", EVERY)
def test_the_fit_is_sams(fitted, case):
    fit, folder = fitted(case), sam_cases.results(case)
    assert fit.converged
    assert fit.objective == approx(sam_cases.summary(case)["objective"], abs=1e-4)
    series = pd.read_csv(folder / "series.csv")
    for theirs, ours in SERIES.items():
        found = fit.timeseries.query("quantity == @ours")
        assert found["year"].tolist() == series["year"].tolist()
        assert found["estimate"].to_numpy() == approx(series[theirs].to_numpy(), rel=1e-3), ours
        errors = (found["se"] / found["estimate"]).to_numpy()
        assert errors == approx(series[f"log_{theirs}_se"].to_numpy(), rel=0.01), ours
    if case.startswith("defaults/"):
        return
    # Parameters of one kind are paired by their rank.
    known, found = (
        table.sort_values(["name", "estimate"], ignore_index=True)
        for table in (pd.read_csv(folder / "parameters.csv"), on_sams_scale(case, fit))
    )
    assert found["name"].tolist() == known["name"].tolist()
    assert ((found["estimate"] - known["estimate"]) / known["se"]).abs().max() < 0.01
    assert found["se"].to_numpy() == approx(known["se"].to_numpy(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["ns_cod", "blue_whiting_2024", "snema_yellowtail"])
def test_the_peels_are_sams(fitted, case):
    known = sam_cases.summary(case)
    peels = scam.retrospective(fitted(case), peels=5, workers=1, progress=False)
    runs, series = peels["runs"], peels["run_timeseries"]
    assert runs["converged"].all()
    assert runs["objective"].tolist() == approx(known["peel_objectives"], abs=1e-4)
    theirs = pd.read_csv(sam_cases.results(case) / "retro.csv").groupby("peel")
    for run, (_, peel) in zip(runs["run"], theirs, strict=True):
        found = series[(series["run"] == run) & (series["quantity"] == "spawning_output")]
        assert found["year"].tolist() == peel["year"].tolist()
        assert found["estimate"].to_numpy() == approx(peel["ssb"].to_numpy(), rel=1e-3)
    rho = peels["estimates"].set_index("quantity")["estimate"]
    for name, ours in SERIES.items():
        assert rho[f"mohns_rho_{ours}"] == approx(known["mohn_rho"][name], abs=1e-3)
