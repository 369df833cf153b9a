"""Real ASAP3 assessments, from the .dat file alone, against ASAP3's own output."""

import numpy as np
import pytest
from pytest import approx
from rdat import read_rdat
from reader_samples import edited

import scam
from scam.fitting.problem import build_problem
from scam.importers.asap.options import write_options
from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapParameter
from scam.importers.draft import Draft

SLOWER = [
    "pollock",
    "gb_haddock_base3",
    "atlantic_herring",
    "gom_haddock",
    "ns_cod",
    "simulated_ibmwg",
    "snema_winter_flounder",
    "witch_flounder",
]
WITHOUT = ["bluefish", "simulated_simple", "snema_yellowtail_wham_ex1", "summer_flounder"]


def imported(reference, stock, folder):
    return scam.import_stock(reference / "asap3" / stock / f"{stock}.dat", folder)


@pytest.mark.parametrize(
    "stock",
    ["snema_yellowtail", *(pytest.param(stock, marks=pytest.mark.slow) for stock in SLOWER)],
)
def test_the_fit_is_asaps(reference, tmp_path, stock):
    fit = scam.fit(imported(reference, stock, tmp_path).config)
    theirs = read_rdat(reference / "asap3" / stock / f"{stock}.rdat")
    series = fit.timeseries.set_index("quantity")
    assert fit.converged
    assert fit.objective == approx(theirs["like"]["lk.total"], rel=1e-6)
    for name, values in [
        ("spawning_output", theirs["SSB"]),
        ("mean_f", theirs["F.report"]),
        ("recruits", theirs["N.age"][:, 0]),
        ("biomass", theirs["tot.jan1.B"]),
    ]:
        assert series["estimate"][name].to_numpy() == approx(values, rel=1e-5)
    points = fit.reference_points.set_index("quantity")["estimate"]
    ours = points[["f_0_1", "f_30_percent", "f_40_percent"]].tolist()
    assert ours == approx([theirs["Fref"][name] for name in ("F01", "F30", "F40")], rel=1e-4)
    errors = reference / "asap3" / stock / f"{stock}.std"
    if errors.exists():
        rows = [line.split() for line in errors.read_text().splitlines()]
        expected = [float(row[3]) for row in rows if row[1:2] == ["SSB"]]
        assert series["se"]["spawning_output"].to_numpy() == approx(expected, rel=1e-4)
        at_msy = {row[1]: float(row[2]) for row in rows if row[1:2] in (["Fmsy_report"], ["MSY"])}
        if at_msy["Fmsy_report"] == 3.0:
            # That is the end of ASAP3's search. At a steepness of 1 the true point is its Fmax.
            assert theirs["SR.parms"]["SR.steepness"] == 1
            at_msy["Fmsy_report"] = theirs["Fref"]["Fmax"]
        assert points[["f_msy", "msy"]].tolist() == approx(
            [at_msy["Fmsy_report"], at_msy["MSY"]], rel=1e-3
        )


@pytest.mark.slow
@pytest.mark.parametrize("stock", WITHOUT)
def test_files_without_output_converge(reference, tmp_path, stock):
    assert scam.fit(imported(reference, stock, tmp_path).config).converged


@pytest.mark.parametrize("stock", WITHOUT)
def test_files_without_output_import(reference, tmp_path, command, stock):
    done = command("import", reference / "asap3" / stock / f"{stock}.dat", "-o", tmp_path)
    assert done.status == 0 and "Note: " in done.out
    assert command("check", tmp_path / "config.yaml").status == 0


@pytest.fixture
def yellowtail(reference):
    path = reference / "asap3" / "snema_yellowtail" / "snema_yellowtail.dat"
    return AsapFile(path.read_bytes(), path.name)


def converted(file, folder):
    draft = Draft(folder)
    write_options(file, "stock.dat", draft)
    return build_problem(scam.load(folder)), " ".join(draft.notes)


def test_each_matrix_reaches_its_own_quantity(yellowtail, tmp_path):
    weights = yellowtail.weight_matrices[0] + 0.01
    changes = {
        "weight_matrices": [weights * multiple for multiple in (1, 2, 3, 4, 5)],
        "total_catch_weight_matrix": 0,
        "spawning_weight_matrix": 1,
        "january_weight_matrix": 2,
        "fleets.0.catch.weight_matrix": 3,
        "mean_f_first_age": 3,
        "mean_f_last_age": 5,
    }
    problem, notes = converted(edited(yellowtail, changes), tmp_path)
    structure, sizes = problem.model.structure, problem.model.data.biology.sizes
    used = [structure.spawning_size, structure.january_weight, structure.stacks[0].weights[0]]
    assert [float(np.mean(sizes[at] / weights)) for at in used] == approx([2, 3, 4])
    assert problem.settings.weight == approx(weights)
    assert problem.settings.mean_f_ages.tolist() == [0, 0, 1, 1, 1, 0]
    assert "does not use are left out: 5." in notes and "switches off" in notes


def test_options_are_carried_over_together(yellowtail, tmp_path):
    index = {"month": -1, "linked_fleet": 0, "catchability_deviations": AsapParameter(0, 3, 2, 0)}
    changes = {
        "indices": [edited(yellowtail.used_indices[0], index)] * 2,
        "maturity_is_fecundity": True,
        "mean_f_weighting": "numbers",
        "fleets.0.f_deviations.phase": -1,
        "first_numbers.phase": -1,
        "recruitment_deviations.phase": -1,
        "has_projection": True,
    }
    problem, notes = converted(edited(yellowtail, changes), tmp_path)
    config, table = problem.assessment.config, problem.model.parameters
    first, second = config.indices.values()
    assert first == second.model_copy(
        update={"file": first.file, "age_composition": first.age_composition}
    )
    assert (first.timing, first.fleet_selectivity) == ("average", next(iter(config.fleets)))
    assert (first.catchability_changes.cv, first.catchability_changes.likelihood_weight) == (100, 2)
    assert problem.model.stock.at_age["biology.fecundity"] == approx(yellowtail.maturity)
    assert [
        table.free[table.slices[group]].sum() for group in ("fishing", "initial", "recruits")
    ] == [1, 0, 0]
    assert (
        problem.choices.mean_f_weighting == "numbers"
        and "projection settings are not carried" in notes
    )
