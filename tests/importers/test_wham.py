"""An ASAP3 file read as WHAM reads it, with all that this ignores named. Nothing here is fitted."""

import re

import numpy as np
import pytest
import wham_options
from pytest import approx
from reader_samples import edited, write_stock

import scam
from scam.errors import InputError
from scam.fitting.problem import build_problem
from scam.importers.asap.reader import AsapFile
from scam.importers.draft import Draft
from scam.importers.wham.options import write_options

ALL, CATCH, INDEX = np.s_[:], "fleets.0.catch", "indices.0"


@pytest.fixture(scope="module")
def source(reference):
    """1986-2005 and ten ages; one fleet; an index with ages, and one of age 1 alone."""
    return reference / "asap3_options" / "constants_off.dat"


@pytest.fixture
def convert(source, tmp_path):
    def run(changes):
        file = edited(AsapFile(source.read_bytes(), "base.dat"), changes)
        write_options(file, "stock.dat", draft := Draft(tmp_path))
        return build_problem(scam.load(tmp_path)), " ".join(draft.notes)

    return run


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "WHAM ignores the stock-recruit curve"),
        ({"fleets.0.discards.total": (ALL, 5)}, "ignores discards .* catch of fleet1"),
        ({f"{CATCH}.last_age": 8}, r"first and last ages, so fleet1 \(1-8\)"),
        ({f"{CATCH}.total_lambda": 0.0}, r"lambdas of fleet1 \(0\)"),
        ({f"{CATCH}.total": (3, 0)}, "F is free for fleet1 in 1989"),
        ({f"{INDEX}.total": (3, 0)}, "index of 0 is left out, as in WHAM: index1 in 1989"),
        ({f"{CATCH}.cv": (3, 0)}, "taken as 100, as in WHAM: fleet1 in 1989"),
        ({f"{CATCH}.at_age": (np.s_[3, 9], -999)}, "taken as 0: fleet1 in 1989"),
        ({f"{CATCH}.at_age": (np.s_[3, 1:], 0)}, "fewer than two ages.* fleet1 in 1989"),
        ({f"{INDEX}.fit_composition": False}, "ages of index1 are switched off"),
        ({f"{INDEX}.used": False}, "switched off are left out: index1"),
        ({f"{INDEX}.linked_fleet": 0}, "selectivity of index1 is its own"),
        ({"maturity_is_fecundity": True}, "ignores the fecundity option"),
        ({"mean_f_weighting": "numbers"}, "weighting of mean F by numbers"),
        ({"first_numbers.phase": -1}, "phases that fix the first year's numbers"),
    ],
)
def test_what_wham_ignores_is_named(convert, changes, note):
    assert re.search(note, convert(changes)[1])


def test_a_zero_catch_is_missing_with_a_free_f_and_its_ages_fitted(convert):
    model = convert({f"{CATCH}.total": (3, 0)})[0].model
    total, ages = (each for each in model.stock.observations if each.series.kind == "landings")
    assert not total.used[3] and ages.used[3]
    assert model.parameters.free[
        model.parameters.names.index("fleets.fleet1.fishing_mortality[1989]")
    ]


def test_an_age_that_is_never_seen_is_not_selected(convert):
    problem, notes = convert({f"{CATCH}.at_age": (np.s_[:, 0], 0)})
    assert problem.assessment.config.fleets["fleet1"].selectivity[0].values[0].fixed == 0
    assert "fixed at 0 where no fish are ever seen, as in WHAM: block 1 at age 1" in notes


def test_fish_of_an_age_that_is_not_selected_are_dropped_and_named(convert):
    assessment = convert({})[0].assessment
    before = assessment.stock.observations[-2].values
    changed = assessment.with_changes({"fleets.fleet1.selectivity.0.values.0": 0})
    after = changed.stock.observations[-2].values
    assert after[:, 1:] == approx(before[:, 1:] / (1 - before[:, :1])) and not after[:, 0].any()
    assert any("age 1 (its selectivity is fixed at 0" in text for text in changed.stock.warnings)


def test_a_month_that_wham_cannot_use_is_refused(convert):
    with pytest.raises(InputError, match=r"month of index1 \(-1\) has no meaning in WHAM"):
        convert({f"{INDEX}.month": -1})


def test_the_command_takes_only_an_asap3_file(source, tmp_path, command):
    done = command("import", source, "--wham", "-o", tmp_path / "a")
    assert done.status == 0 and "Note: WHAM ignores" in done.out
    assert scam.load(tmp_path / "a").config.recruitment.curve == "free"
    done = command("import", write_stock(tmp_path), "--wham", "-o", tmp_path / "b")
    assert done.status == 2 and "--wham needs an ASAP3 .dat file" in done.err


def test_every_option_in_the_comments_works_where_it_stands(source, tmp_path):
    path = scam.import_stock(source, tmp_path, wham=True).config
    rows = "".join(f"{year},{np.sin(year):.2f},0.2\n" for year in range(1980, 2006))
    (tmp_path / "temperature.csv").write_text("year,value,sd\n" + rows)
    text = path.read_text()
    # As their comments say, these give way to what is suggested, as does the simpler survival.
    text = re.sub(r"^(recruitment|initial):.*\n(  .*\n)*|^# survival: \{\}\n", "", text, flags=re.M)
    head, _, body = text.partition("\nformat:")
    body, count = re.subn(r"^( *)# (?=[a-z_]+:|  )", r"\1", body, flags=re.M)
    path.write_text(f"{head}\nformat:{body}")
    structure = build_problem(scam.load(path)).model.structure
    kinds = {field.kind for field in structure.space.fields}
    assert kinds == {"selectivity", "natural mortality", "catchability", "covariate"}
    assert count >= 9 and structure.space.survival and structure.initial_f


def test_an_option_that_the_tests_do_not_know_is_not_passed_over(source, tmp_path):
    with pytest.raises(ValueError, match="regions"):
        wham_options.assessment(source, {"regions": 2}, tmp_path)
