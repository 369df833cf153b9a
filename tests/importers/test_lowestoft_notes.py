"""Every row, cell and file of a Lowestoft folder is used, or named with a true reason."""

import numpy as np
import pytest
from pytest import approx
from reader_samples import matrix_text, rows

import scam
from scam.errors import InputError

CATCH = np.tile([400.0, 300, 200, 30, 10], (6, 1))
WEIGHT = np.tile([1.0, 2, 3, 4, 8], (6, 1))
SURVEY = np.tile([1.0, 50, 40, 30, 20, 10], (6, 1))
PROSE = "Ask before using these\nnumbers for anything\n"


def matrix(values, years="2001 2006", ages="1 5"):
    return matrix_text(rows(values), years=years, ages=ages)


def survey(values, ages="1 5"):
    return f"Surveys\n101\ntrawl\n2001 2006\n1 1 0 0.5\n{ages}\n{rows(values)}\n"


def changed(values, cells, value):
    values = values.copy()
    values[cells] = value
    return values


@pytest.fixture
def convert(tmp_path):
    def run(**changes):
        files = {
            "cn_dat": matrix(CATCH),
            "cw_dat": matrix(WEIGHT),
            "sw_dat": matrix(WEIGHT),
            "nm_dat": matrix(np.full((6, 5), 0.2)),
            "mo_dat": matrix(np.ones((6, 5))),
            "survey_dat": survey(SURVEY),
        }
        (folder := tmp_path / "stock").mkdir()
        for name, text in (files | changes).items():
            if text is not None:
                (folder / ".".join(name.rsplit("_", 1))).write_text(text)
        imported = scam.import_stock(folder, tmp_path / "out")
        return scam.load(imported.config), " ".join(imported.notes)

    return run


@pytest.mark.parametrize(
    ("years", "padding"), [(slice(0, 3), -1), (slice(0, 3), 0), (slice(4, 6), -99)]
)
def test_a_plus_group_that_moves_is_pooled(convert, years, padding):
    catch = changed(CATCH, (years, slice(3, 5)), [40, padding])
    weight = matrix(changed(WEIGHT, (years, slice(3, 5)), [5, padding]))
    assessment, notes = convert(cn_dat=matrix(catch), cw_dat=weight, sw_dat=weight)
    stock = assessment.stock
    assert stock.ages.tolist() == [1, 2, 3, 4]
    assert stock.series[0].composition.proportions[:, -1] == approx(40 / 940)
    # (30 * 4 + 10 * 8) / 40 = 5, and 400 + 600 + 600 + 200 = 1800.
    assert stock.at_age["biology.weight"][:, -1] == approx(5)
    assert stock.series[0].values == approx(1800)
    assert stock.series[-1].values == approx(30)
    assert "plus group changes between years" in notes and "Missing" not in notes
    assert "pooled to 4+" in assessment.config.description


@pytest.mark.parametrize(
    ("catch", "note"),
    [
        (changed(CATCH, (2, 4), -1), "oldest age is missing from cn.dat in 2003"),
        (changed(CATCH, (slice(1, 3), 4), 0), ""),
        (changed(CATCH, (slice(0, 4), slice(3, 5)), [2, 0]), ""),
        (changed(CATCH, (slice(0, 2), slice(2, 5)), -1), "lacks an age that matters"),
        (changed(CATCH, 2, -1), "missing at every age is left blank: cn.dat in 2003"),
        (changed(CATCH, 2, 0), "means no fishing: cn.dat in 2003"),
        (changed(CATCH, 5, -1), "cn.dat has no values in 2006"),
    ],
)
def test_other_gaps_in_the_catch_are_not_pooled(convert, catch, note):
    assessment, notes = convert(cn_dat=matrix(catch))
    assert len(assessment.stock.ages) == 5
    assert note in notes and "changes between years" not in notes


def test_a_surveys_plus_group_that_moves_is_kept_whole(convert):
    longer = np.column_stack([SURVEY, np.full(6, 5.0)])
    longer[:3, -2:] = [15, -1]
    assessment, notes = convert(survey_dat=survey(longer, "1 6"))
    assert assessment.stock.series[-1].values == approx(15)
    assert "plus group changes" in notes and "trawl at age 5 in 2001-2003" in notes


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"survey_dat": survey(changed(SURVEY, (1, 0), 0))}, "are left out: trawl in 2002"),
        ({"survey_dat": survey(changed(SURVEY, (1, 2), 0))}, "blank: trawl age 2 in 2002"),
        ({"survey_dat": survey(SURVEY, "0 4")}, "below those of the catch are left out: trawl"),
        ({"survey_dat": survey(SURVEY, "0 4")}, "remove its index: trawl at age 4"),
        ({"survey_dat": survey(changed(SURVEY, (1, 5), -1), "2 6")}, "missing: trawl in 2002"),
        ({"survey_dat": survey(changed(SURVEY, (slice(2), 5), -1))}, "plus group may change"),
        ({"survey_dat": survey(SURVEY[:, :2], "6 6")}, "only part of the plus group"),
        ({"sw_dat": matrix(changed(WEIGHT, (1, 2), 0))}, "at that age: sw.dat at age 3 in 2002"),
        ({"cw_dat": matrix(changed(WEIGHT, (1, 4), -1))}, "at that age: cw.dat at age 5 in 2002"),
        ({"sw_dat": matrix(changed(WEIGHT, (slice(6), 0), 0))}, "Check sw.dat at age 1"),
        ({"sw_dat": matrix(WEIGHT[[0] * 7], "2001 2007")}, "left out: sw.dat in 2007"),
        ({"sw_dat": matrix(np.tile(np.arange(1, 7), (6, 1)), ages="1 6")}, "sw.dat at age 6"),
        ({"caton_txt": matrix_text("900\n" * 6, 5, "2001 2006")}, "is 2 to 2 times its totals"),
        ({"nm_dat": matrix(np.full((7, 5), 0.2))}, "nm.dat has 7 rows for the 6 years"),
        ({"nm_dat": matrix(np.full((5, 5), 0.2))}, "nm.dat has 5 rows for 6 years"),
        ({"nm_dat": matrix_text("0.2\n0.2", 3, "2001 2006", "1 5")}, "2 rows for shape code 3"),
        ({"diton_txt": "Discards\n2005 97\n2006 158\n2007 3"}, "diton.txt is not used: the first"),
        ({"lf_dat": matrix(WEIGHT[:3])}, "lf.dat is not used: the first model has no use"),
        ({"dw_dat": "\x00\x01\x02"}, "dw.dat is not used"),
        ({"a_lw_dat": matrix(WEIGHT), "b_lw_dat": matrix(CATCH)}, "b_lw.dat is not used"),
        ({"fleet_txt": "Boats\n2005 97\n2006 158"}, "over fleet.txt because no other can be read"),
        ({"pf_notes_txt": PROSE}, "pf_notes.txt is not used: it has no rows of numbers"),
        ({"about_the_survey_txt": PROSE}, "about_the_survey.txt is not used"),
        ({"index_txt": "T\n1\ncn.dat\ncw.dat\nsw.dat\nnm.dat\nmo2.dat"}, "the folder: mo2.dat"),
    ],
)
def test_what_is_passed_over_is_named(convert, changes, note):
    assessment, notes = convert(**changes)
    assert note in notes
    assert assessment.stock.at_age["biology.natural_mortality"] == approx(0.2)


def test_a_plain_folder_has_no_note_of_gaps(convert):
    _, notes = convert()
    assert not any(word in notes for word in ("left", "missing", "changes", "not used"))


def dated(first, count):
    body = "\n".join(f"{0.1 * (1 + row)} 1 1 1 1 #{first + row}" for row in range(count))
    return matrix_text(body, years="2001 2006", ages="1 5")


def test_rows_that_give_their_year_may_run_on(convert):
    assessment, notes = convert(nm_dat=dated(2001, 7))
    assert assessment.stock.at_age["biology.natural_mortality"][-1, 0] == approx(0.6)
    assert "Each row gives its year" in notes


def test_rows_marked_with_other_years_are_named(convert):
    assert "the row marked #2000 is read as 2001" in convert(nm_dat=dated(2000, 6))[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nm_dat": dated(2000, 7)}, "7 for the 6 years 2001-2006, and they are not all alike"),
        ({"nm_dat": dated(2001, 5)}, "the file ends too soon"),
        (
            {"nm_dat": matrix_text("\n".join(["1 1 1 1 1"] * 4), years="2001 2006", ages="1 5")},
            "the file ends too soon",
        ),
        ({"cn_dat": matrix(CATCH[:5])}, "the file ends too soon"),
        ({"nm_dat": matrix_text("0.2\n0.3", 3)}, "correct the shape code"),
        ({"nm_dat": PROSE}, r"\(nm.dat has no rows of numbers\)"),
        ({"pf_dat": matrix(WEIGHT[:1])}, "pf.dat"),
        ({"survey_dat": survey(SURVEY[:5]) + "Eggs\n"}, "found the text 'Eggs'"),
        ({"cn_dat": None, "ln_dat": matrix(CATCH), "dn_dat": matrix(CATCH[:1])}, "dn.dat, line"),
        (
            {"cn_dat": None, "ln_dat": matrix(CATCH), "dn_dat": matrix(CATCH[:2], "2005 2006")},
            "ln.dat and dn.dat have different years or ages",
        ),
    ],
)
def test_a_doubtful_file_that_the_model_needs_is_refused(convert, changes, message):
    with pytest.raises(InputError, match=message) as error:
        convert(**changes)
    assert len(error.value.problems) == 1


def real(format_faults, name, tmp_path):
    imported = scam.import_stock(format_faults / f"lowestoft-{name}" / "stock", tmp_path)
    return scam.load(imported.config), " ".join(imported.notes)


def test_a_real_extra_row(format_faults, tmp_path):
    assessment, notes = real(format_faults, "extra-row-refused", tmp_path)
    assert (assessment.stock.at_age["biology.natural_mortality"] == [1, 0.3, 0.2] + [0.1] * 4).all()
    assert "natmor.txt has 56 rows for the 55 years" in notes


def test_a_real_side_file(format_faults, tmp_path):
    assert "diton.txt is not used" in real(format_faults, "unused-file-refused", tmp_path)[1]


def test_a_real_plus_group_is_pooled_as_its_working_group_does(format_faults, tmp_path):
    stock = real(format_faults, "earlier-plus-group", tmp_path)[0].stock
    folder = format_faults / "lowestoft-earlier-plus-group" / "pooled"
    catch, weight = (np.loadtxt(folder / name, skiprows=5) for name in ("canum.txt", "weca.txt"))
    ages, whole = stock.series[0].composition, (catch >= 0).all(axis=1)
    assert (ages.proportions * ages.row_sums[:, None])[whole] == approx(catch[whole])
    assert stock.at_age["fleets.catch.landings.weight_at_age"][whole] == approx(weight[whole])


@pytest.mark.slow
def test_the_pooled_stock_has_the_working_groups_start(format_faults, tmp_path):
    fit = scam.fit(real(format_faults, "earlier-plus-group", tmp_path)[0])
    first = fit.timeseries.query("quantity == 'spawning_output' and year == 1947")["estimate"]
    assert fit.converged and first.item() == approx(3_039_605, rel=1e-4)
