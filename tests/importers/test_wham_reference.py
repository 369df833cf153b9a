"""WHAM's 17 reference fits: at its estimates, at a point off the optimum, and refitted."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from wham_cases import CASES, Case, by_scams_component

import scam
from scam.fitting import laplace, search
from scam.fitting.joint import joined

pytestmark = pytest.mark.slow
SERIES = {"ssb": "spawning_output", "full_f": "full_f", "mean_f": "mean_f", "recruits": "recruits"}


@pytest.fixture(scope="module", params=CASES)
def fitted(request, reference, tmp_path_factory):
    case = Case.load(reference, request.param, tmp_path_factory.mktemp("wham"))
    return case, scam.fit(case.assessment)


def vector_at(case, fit, values):
    """WHAM's fixed effects, with the fit's random effects to start from."""
    table, known = fit.problem.model.parameters, case.fixed_effects(values)
    assert set(known) == set(np.array(table.names)[table.free & ~table.is_state])
    own = table.natural(fit.optimum.search.vector)
    return table.searched(
        np.array([known.get(*each) for each in zip(table.names, own, strict=True)])
    )


def evaluated(fit, vector):
    """The objective and its gradient by the fixed effects, and the vector at the mode."""
    if fit.problem.model.structure.states is None:
        return *search.objective_of(fit.problem).gradient(vector), vector
    mode = laplace.mode_at(fit.problem, vector)
    value = mode.value - fit.problem.model.parameters.random.sum() * np.log(2 * np.pi) / 2
    return value, mode.gradient, joined(mode.joint.integral, mode.outer, mode.inner)


def test_the_objective_and_its_parts_at_whams_estimates(fitted):
    case, fit = fitted
    value, _, vector = evaluated(fit, vector_at(case, fit, case.table("fixed_effects")["estimate"]))
    assert value == approx(case.results["objective"], abs=1e-6)
    at = replace(fit.optimum, search=replace(fit.optimum.search, vector=vector))
    parts = search.finish(fit.problem, at).components
    wanted = by_scams_component(case.results, case.assessment.config)
    wanted[tuple(name for name in parts if ".selectivity." in name)] = case.results["components"][
        "selectivity"
    ]
    assert set(parts) - {name for names in wanted for name in names} <= {"Laplace correction"}
    for names, theirs in wanted.items():
        assert sum(parts.get(name, 0.0) for name in names) == approx(theirs, abs=1e-6), names


def test_the_objective_and_its_gradient_at_the_probe(fitted):
    case, fit = fitted
    rows = case.table("fixed_effects")
    value, gradient, _ = evaluated(fit, vector_at(case, fit, rows["probe"]))
    assert value == approx(case.results["probe_objective"], abs=1e-6)
    for direction in np.random.default_rng(1).standard_normal((3, len(rows))):
        up, down = (vector_at(case, fit, rows["probe"] + h * direction) for h in (1e-6, -1e-6))
        slope = gradient @ (up - down)[: len(gradient)] / 2e-6
        assert slope == approx(rows["probe_gradient"] @ direction, rel=1e-5, abs=1e-3)


def test_the_fit_from_scams_own_start(fitted):
    case, fit = fitted
    assert fit.converged and fit.objective == approx(case.results["objective"], abs=1e-4)
    assert fit.summary["parameters"] == case.results["fixed_effects"]
    assert fit.problem.model.parameters.random.sum() == case.results["random_effects"]
    theirs = case.table("series")
    for name, quantity in SERIES.items():
        ours = fit.timeseries[fit.timeseries["quantity"] == quantity]
        assert ours["estimate"].to_numpy() == approx(theirs[name].to_numpy(), rel=1e-3), name
        errors = (ours["se"] / ours["estimate"]).to_numpy()
        assert errors == approx(theirs[f"{name}_log_se"].to_numpy(), rel=0.01), name


def test_selectivity_mortality_and_the_covariate_by_year(fitted):
    case, fit = fitted
    ours, blocks = fit.tables["selectivity"], case.blocks()
    for (block, year), row in (
        case.table("selectivity").fillna({"year": 0}).set_index(["block", "year"]).iterrows()
    ):
        kind, name = blocks[block][0].rpartition(".selectivity")[0].split(".", 1)
        own = ours[(ours["series"] == name) & ((ours["kind"] == "fleet") == (kind == "fleets"))]
        own = own[own["first_year"] == year] if year else own
        curves = own["estimate"].to_numpy().reshape(-1, len(row))
        assert np.abs(curves - row.to_numpy()).max(axis=1).min() < 1e-3, (block, year)
    if "yearly_mortality" in fit.tables:
        wanted = case.table("natural_mortality").drop(columns="year").to_numpy().ravel()
        assert fit.tables["yearly_mortality"]["estimate"].to_numpy() == approx(wanted, rel=1e-3)
    if "covariates" in fit.tables:
        theirs = case.table("random_effects").query("name.str.startswith('covariate')")
        own = fit.tables["covariates"].set_index("year").loc[theirs["year"]]
        if is_walk := (theirs["name"] == "covariate").all():
            assert own["se"].to_numpy() == approx(theirs["se"].to_numpy(), rel=0.01)
        level = fit.parameters.set_index("parameter")["estimate"]["covariates.covariate.level"]
        assert (own["estimate"] - level * (not is_walk)).to_numpy() == approx(
            theirs["mode"].to_numpy(), abs=1e-3
        )
