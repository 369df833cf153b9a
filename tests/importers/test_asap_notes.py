"""Every field of an ASAP3 file is used, or named with a true reason. Nothing here is fitted."""

import math

import numpy as np
import pytest
from pytest import approx
from reader_samples import edited

import scam
from scam.fitting.problem import build_problem
from scam.importers.asap.options import write_options
from scam.importers.asap.reader import AsapFile
from scam.importers.draft import Draft


@pytest.fixture(scope="module")
def base(reference):
    """1986-2005 and ten ages; one fleet; an index with ages, and one of age 1 alone."""
    return AsapFile((reference / "asap3_options" / "constants_off.dat").read_bytes(), "base.dat")


@pytest.fixture
def convert(base, tmp_path):
    def run(changes):
        write_options(edited(base, changes), "stock.dat", draft := Draft(tmp_path))
        problem, notes = build_problem(scam.load(tmp_path)), " ".join(draft.notes)
        header = (tmp_path / "config.yaml").read_text().partition("\nformat:")[0]
        assert all(note in header.replace("\n#   ", " ") for note in draft.notes)
        return problem, notes

    return run


ALL = np.s_[:]
CATCH, DISCARDS, INDEX = "fleets.0.catch", "fleets.0.discards", "indices.0"
RELEASE = {"fleets.0.proportion_released": (np.s_[:, :3], 0.5), "fleets.0.release_mortality": 1.0}
DISCARDING = RELEASE | {f"{DISCARDS}.total": (ALL, 5), f"{DISCARDS}.total_lambda": 1.0}
SAMPLED = DISCARDING | {f"{DISCARDS}.at_age": (np.s_[:, :4], 9), f"{DISCARDS}.sample_size": (0, 40)}
YOUNG_FLEET = {f"{CATCH}.last_age": 8, f"{DISCARDS}.last_age": 8}
YOUNG = YOUNG_FLEET | {f"{INDEX}.last_age": 8}
FLAT = {"steepness.guess": 1.0}
NO_PENALTY = {"recruitment_deviations.weight": 0.0}


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({f"{CATCH}.total": (19, 0)}, "the catch is zero for fleet1 in 2005"),
        ({f"{CATCH}.total": (3, 0), f"{CATCH}.total_lambda": 0.0}, "has a lambda of 0"),
        ({f"{CATCH}.total": (3, 1e-5)}, "almost zero for fleet1 in 1989"),
        ({f"{CATCH}.at_age": (np.s_[3, 9], -999)}, "fleet1 in 1989"),
        ({f"{CATCH}.at_age": (3, -999)}, "fleet1 in 1989 are left blank, since their sum"),
        ({f"{CATCH}.sample_size": (3, -1)}, "or their sample size is negative"),
        ({f"{INDEX}.at_age": (np.s_[15, 9], -0.1)}, "ASAP3 fits it as a negative proportion"),
        (SAMPLED | {f"{DISCARDS}.at_age": (0, [9, 9, -1] + [0] * 7)}, "discards of fleet1 in 1986"),
        ({f"{INDEX}.total": (ALL, 1e7)}, "values of index1 are very large"),
        ({"maximum_f": 0.0}, "taken as no maximum"),
        ({"ignore_guesses": True}, "unless a .pin file"),
        ({"mean_f_weighting": "numbers", "mean_f_first_age": 2}, "weighted by numbers"),
        (NO_PENALTY | {"steepness.phase": 2}, "no data bear on steepness"),
    ],
)
def test_a_difference_from_asap_is_in_the_notes_and_the_description(convert, changes, note):
    problem, notes = convert(changes)
    assert note in notes
    assert "differ" in problem.assessment.config.description


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "placeholders"),
        ({f"{CATCH}.total": (3, -999)}, "negative total is taken as missing for fleet1 in 1989"),
        (DISCARDING | {f"{DISCARDS}.total": (ALL, -1)}, "missing for fleet1's discards"),
        (DISCARDING | {f"{CATCH}.total": (3, 0)}, "no total above 0 beside them"),
        (RELEASE | {f"{DISCARDS}.total_lambda": 1.0}, "are 0 although fish are released"),
        ({f"{DISCARDS}.total": (3, 5)}, "discards of fleet1 in 1989 are left out"),
        (SAMPLED, "discards of fleet1 in 1986 include some that are never released"),
        ({f"{CATCH}.sample_size": (3, 0)}, "fleet1 in 1989 have no sample size"),
        ({f"{CATCH}.at_age": (3, 0)}, "fleet1 in 1989 have a sample size, but add up to 0"),
        ({f"{INDEX}.at_age": (15, -999)}, "index1 in 2001 have a sample size, but add up to 0"),
        ({f"{INDEX}.total": (15, 0)}, "counts as missing, as in ASAP3: index1 in 2001"),
        ({f"{INDEX}.total": (15, -999)}, "index1 in 2001 have no total above 0"),
        ({f"{INDEX}.first_age": 2}, "not pooled, as in ASAP3: index1 at age 1"),
        ({f"{INDEX}.fit_composition": False}, "ages of index1 are switched off"),
        ({f"{INDEX}.cv": (3, 0)}, "almost no weight: index1 in 1989"),
        ({"weight_matrices.0": (np.s_[3, 4], 0)}, "Check matrix 1, at age 5 in 1989"),
        ({"steepness.weight": 1, "steepness.cv": 0.2}, "is left out: steepness"),
        ({"mean_f_weighting": "numbers"}, "placeholders"),
        (
            {f"blocks.0.parameters.{at}.phase": 2 for at in range(10)},
            "No age is fixed in the select",
        ),
        ({"fleets.0.directed": False}, "marks no fleet as directed"),
    ],
)
def test_what_asap_passes_over_too_is_named_as_no_difference(convert, changes, note):
    problem, notes = convert(changes)
    assert note in notes
    assert "differ" not in notes + problem.assessment.config.description


def test_imports_have_placeholders_and_count_all_ages_in_msy(convert):
    points = convert(YOUNG)[0].assessment.config.reference_points
    assert (points.f_target, points.f_limit) == ("f_40_percent", "f_40_percent")
    assert points.spawning_target == "spawning_40_percent"
    assert points.placeholders and points.yield_ages == "all"


@pytest.mark.parametrize("series", [CATCH, INDEX])
def test_a_year_with_one_negative_age_is_kept(convert, series):
    problem, notes = convert({f"{series}.at_age": (15, [1e6] * 5 + [0, 0, 0, -1, 5e6])})
    ages = problem.model.stock.series[series == INDEX].composition
    assert ages.proportions[15] == approx([0.1] * 5 + [0, 0, 0, 0, 0.5])
    assert ages.sample_size[15] > 0 and "acts as 0 in ASAP3 too" in notes


def test_a_missing_code_among_weights_that_are_not_needed_is_no_obstacle(convert, base):
    codes = np.where(base.ages < 9, base.weight_matrices[0], -999)
    own = {"weight_matrices": (*base.weight_matrices, codes)}
    problem, notes = convert(own | YOUNG | {f"{INDEX}.weight_matrix": len(base.weight_matrices)})
    assert problem.model.stock.at_age["indices.index1.weight_at_age"][:, :8] == approx(codes[:, :8])
    assert "Negative weights that have no effect" in notes


def fixed(problem, start):
    table = problem.model.parameters
    values = table.natural(table.start)
    return {
        name.removeprefix(start): value
        for name, value, free in zip(table.names, values, table.free, strict=True)
        if name.startswith(start) and not free
    }


@pytest.mark.parametrize(
    ("changes", "ages"),
    [
        (YOUNG | FLAT, [9, 10]),
        (YOUNG | NO_PENALTY, [9, 10]),
        (YOUNG, []),  # They spawn, and so bear on recruitment.
        (YOUNG | FLAT | {"first_numbers.weight": 1, "first_numbers.cv": 1}, []),
        (YOUNG | FLAT | {"indices.1.last_age": 10}, [9, 10]),  # Its selectivity there is 0.
        (YOUNG_FLEET | FLAT, []),
    ],
)
def test_first_year_ages_that_no_data_reach_are_fixed(convert, base, changes, ages):
    problem, notes = convert(changes)
    guesses = {f"[age {age}]": base.first_numbers_guess[age - 1] for age in ages}
    assert fixed(problem, "initial.numbers") == approx(guesses)
    assert ("No data bear on the numbers" in notes) == bool(ages)


def test_selectivity_that_no_data_reach_is_fixed(convert):
    estimated = {"blocks.0.parameters.9.phase": 2, "indices.1.selectivity.parameters.0.phase": 2}
    problem, notes = convert(YOUNG | FLAT | estimated)
    assert "[age 10]" in fixed(problem, "fleets.fleet1.selectivity.0.values")
    assert "[age 1]" in fixed(problem, "indices.index2.selectivity.0.values")
    assert "block 1 at age 10" in notes and "fixed at its guess for index2" in notes


def test_recruits_that_nothing_bears_on_are_put_on_the_curve(convert):
    older = {f"{CATCH}.first_age": 3, f"{INDEX}.first_age": 3, "indices.1.used": False}
    assert fixed(convert(older)[0], "recruitment.deviations") == {}
    problem, notes = convert(older | NO_PENALTY)
    assert fixed(problem, "recruitment.deviations") == {"[2004]": 0, "[2005]": 0}
    assert "recruits of 2004-2005" in notes and "block 1 at age 1-2" in notes


SIGMA = math.sqrt(math.log(1 + 0.5**2))
FULL = {"likelihood_constants": True}
PRIOR = {
    f"{INDEX}.catchability.{key}": x for key, x in [("weight", 2), ("cv", 0.5), ("guess", 0.1)]
}


@pytest.mark.parametrize(
    ("changes", "theirs"),
    [
        (
            {f"{DISCARDS}.total": (3, 5), f"{DISCARDS}.cv": (ALL, 0.5)}
            | {f"{DISCARDS}.total_lambda": 2.0},
            2 * (20 * math.log(SIGMA) + (math.log(5.00001 / 0.00001) / SIGMA) ** 2 / 2),
        ),
        (FULL | {f"{DISCARDS}.sample_size": (3, 4.7)}, -math.log(24)),
        (FULL | {f"{CATCH}.at_age": (3, 0), f"{CATCH}.sample_size": (3, 5)}, -math.log(120)),
        (PRIOR | {f"{INDEX}.total_lambda": 0.0}, 2 * math.log(SIGMA)),
    ],
)
def test_constants_that_are_left_out_are_given(convert, changes, theirs):
    side = "below" if theirs > 0 else "above"
    assert f"objective {abs(theirs):.3f} {side} ASAP3's" in convert(changes)[1]
