import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rdat import read_rdat
from reader_samples import asap_text

from scam.errors import InputError
from scam.importers.asap.reader import AsapFile


def read(**changes):
    return AsapFile(asap_text(**changes).encode(), "a.dat")


def phases(file):
    """In the order of the file."""
    fleet, index = file.fleets[0], file.indices[0]
    rows = [fleet.first_f, fleet.f_deviations, file.recruitment_deviations, file.first_numbers]
    rows += [index.catchability, index.catchability_deviations, file.scaler, file.steepness]
    return [row.phase for row in rows]


def test_each_field_reaches_its_own_name():
    file = read()
    first, second = file.fleets
    (index,) = file.indices
    assert (file.title, first.name, second.name, index.name) == (
        "Test",
        "trawl",
        "long line",
        "spring",
    )
    assert (file.maturity_is_fecundity, file.spawning_time) == (True, 0.25)
    assert_array_equal(file.weight_matrices[file.spawning_weight_matrix], [[5, 6], [7, 8]])
    assert file.total_catch_weight_matrix == 2
    assert (file.january_weight_matrix, second.catch.weight_matrix) == (2, 1)
    assert (first.discards.weight_matrix, second.discards.weight_matrix) == (1, 2)
    assert [p.phase for p in file.blocks[0].parameters] == [5, 6, 7, 8]
    assert [(p.weight, p.cv) for p in index.selectivity.parameters] == [(3.5, 3.25), (4.5, 4.25)]
    assert (second.catch.first_age, file.mean_f_last_age, file.mean_f_weighting) == (
        2,
        2,
        "biomass",
    )
    assert_array_equal([second.catch.total, second.discards.total], [[110, 150], [9, 5]])
    assert_array_equal(second.proportion_released, [[0.5, 0.6], [0.7, 0.8]])
    assert_array_equal([second.catch.cv, second.discards.cv], [[2, 4], [6, 8]])
    assert_array_equal([first.catch.sample_size, first.discards.sample_size], [[9, 11], [13, 15]])
    assert (index.total_units, index.composition_units) == ("biomass", "numbers")
    assert (index.weight_matrix, index.month, index.linked_fleet) == (2, -1, 1)
    assert_array_equal(
        [index.total, index.cv, index.sample_size], [[5, -999], [0.3, 0.4], [40, 50]]
    )
    assert phases(file) == [1, 2, 3, 4, 5, -6, 7, 8]
    assert (index.total_lambda, second.catch.total_lambda, first.discards.total_lambda) == (
        1.1,
        1.3,
        1.4,
    )
    assert (second.first_f, first.f_deviations) == ((0.12, 1, 22, 24), (0, 2, 25, 27))
    assert (file.first_numbers, file.recruitment_deviations.weight) == ((0, 4, 29, 30), 31)
    assert index.catchability == (0.001, 5, 32, 33)
    assert index.catchability_deviations == (0, -6, 34, 35)
    assert (file.steepness, file.scaler) == ((0.7, 8, 36, 37), (5000, 7, 38, 39))
    assert (file.first_numbers_expected, file.scaler_type) == ("guesses", "unfished_recruits")
    assert (file.maximum_f, file.ignore_guesses, second.directed) == (3, True, False)
    assert file.has_projection and file.has_mcmc


@pytest.mark.parametrize(
    ("ending", "names", "notes"),
    [
        ("", ["fleet1", "fleet2", "index1"], 0),
        ("a\na\nfall survey", ["a", "a_2", "fall survey"], 0),
        ("#$a\n# Survey Names\n#$b", ["fleet1", "fleet2", "b"], 1),
    ],
)
def test_names(ending, names, notes):
    file = read(check=f"-23456\n{ending}")
    assert ([x.name for x in file.fleets + file.indices], len(file.notes)) == (names, notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mortality": [["0,2", 1], [1, 1]]}, "line 6, natural mortality: .*not a number"),
        (
            {"mortality": [[0.2, 0.3, 0.4], [1, 1, 1]]},
            "in or before natural mortality .lines 6 to 7",
        ),
        ({"sizes": "2.5"}, "line 4, number of years: is 2.5; it must be a whole number"),
        ({"pointers": "1 2 2 4 3 1 2 3"}, "line 21, weight pointers: is 4; it must be 1 to 3"),
        ({"blocks": "1 1 1 1 4"}, r"selectivity form .*3 \(double logistic\)"),
        ({"ranges": "2 2 1 2"}, "last age of each fleet: is 1"),
        ({"index_settings": "3 2 3 -1 2 2 1 2 0 1"}, "total units of index 1: is 3"),
        ({"index_settings": "1 2 3 -1 3 2 1 2 0 1"}, "linked fleet of index 1: is 3"),
        ({"sizes": "2 2000 2 2 1 1"}, "year in the data of index 1: is 2001"),
        ({"projection": "1 1 0 2003 2003 -1 6 0 0"}, "rule in the projection table: is 6"),
        ({"check": "1"}, "check value: is 1, not -23456"),
        ({"check": ""}, "check value: the file ends"),
    ],
)
def test_bad_fields_are_named(changes, message):
    with pytest.raises(InputError, match=f"a.dat.*{message}"):
        read(**changes)


def test_codes_of_an_unused_index_need_not_be_valid():
    (index,) = read(index_settings="0 0 0 -1 9 2 0 0 0 0").indices
    assert (index.used, index.total_units, index.linked_fleet) == (False, None, None)


def test_real_files_agree_with_what_asap_echoes(reference):
    paths = sorted(reference.glob("asap3/*/*.dat"))
    files = {path.with_suffix(".rdat"): AsapFile(path.read_bytes(), path.name) for path in paths}
    echoed = [(file, read_rdat(path)) for path, file in files.items() if path.exists()]
    assert (len(files), len(echoed)) == (13, 9)
    for file, echo in echoed:
        used = [index for index in file.indices if index.used]
        control, guesses = echo["control.parms"], echo["initial.guesses"]
        for ours, theirs in [
            (file.natural_mortality, echo["M.age"]),
            (file.maturity, echo["maturity"]),
            (file.weight_matrices[file.spawning_weight_matrix], echo["WAA.mats"]["WAA.ssb"]),
            (file.weight_matrices[file.january_weight_matrix], echo["WAA.mats"]["WAA.jan1"]),
            ([fleet.catch.total for fleet in file.fleets], echo["catch.obs"]),
            ([fleet.discards.total for fleet in file.fleets], echo["discard.obs"]),
            ([fleet.catch.cv for fleet in file.fleets], control["catch.tot.cv"].T),
            ([fleet.catch.sample_size for fleet in file.fleets], echo["fleet.catch.Neff.init"]),
            ([fleet.blocks + 1 for fleet in file.fleets], echo["fleet.sel.blocks"]),
            ([index.month for index in used], control["index.month"]),
            ([index.catchability.guess for index in used], guesses["q.year1.init"]),
            (used[-1].total[used[-1].total > 0], list(echo["index.obs"].values())[-1]),
            (phases(file), list(control["phases"].values())),
            (file.first_numbers_guess, guesses["NAA.year1.init"]),
            (file.recruitment_cv, control["recruit.cv"]),
        ]:
            assert_allclose(np.ravel(ours), np.ravel(theirs), rtol=1e-6)
