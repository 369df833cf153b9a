import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reader_samples import SURVEYS, matrix_text, write_stock

from scam.errors import InputError
from scam.importers.lowestoft.folder import LowestoftFolder

NAN = np.nan
PLAIN = [[1, 2, 3], [4, 5, 6]]
OTHER = matrix_text("9", 3)


@pytest.mark.parametrize(
    ("text", "values", "notes"),
    [
        (matrix_text("1\t-1 0 #2001\n\n NA 5 6e0"), [[1, NAN, 0], [NAN, 5, 6]], 0),
        (matrix_text("1 2 3\n4 5 -99"), [[1, 2, 3], [4, 5, NAN]], 1),
        (matrix_text("1 2 3", 2), [[1, 2, 3], [1, 2, 3]], 0),
        (matrix_text("7", 3), [[7, 7, 7], [7, 7, 7]], 0),
        (matrix_text("7\n8", 5), [[7, 7, 7], [8, 8, 8]], 0),
        (matrix_text("1, 2, 3,\n4,5,6", years="2001, 2002 years"), PLAIN, 0),
        (matrix_text("1 2\n3\n4 5\n6"), PLAIN, 0),
        (matrix_text("1 2 3 9\n4 5 6 9"), PLAIN, 1),
        (matrix_text("2001 1 2 3\n2002 4 5 6"), PLAIN, 1),
        (matrix_text().removeprefix("Title"), PLAIN, 0),
    ],
)
def test_dialects(tmp_path, text, values, notes):
    stock = LowestoftFolder(write_stock(tmp_path, cn_dat=text)).read()
    assert_array_equal(stock.matrices["catch_numbers"].values, values)
    assert len(stock.notes) == notes


def test_surveys(tmp_path):
    trawl, eggs = LowestoftFolder(write_stock(tmp_path)).read().surveys
    assert (trawl.name, trawl.start, trawl.end) == ("4X trawl (Q1): all", 0.25, 0.5)
    assert_array_equal(trawl.values, [[5, NAN], [NAN, NAN]])
    assert trawl.ages.tolist() == [1, 2]
    assert (eggs.years.tolist(), eggs.ages.size, eggs.values.tolist()) == ([2002], 0, [[700]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cn_dat": matrix_text("1 2\n4 5 6")}, "cn.dat, line 6, values for 2001: has 2 of the 3"),
        ({"cn_dat": matrix_text("1 2 3")}, "values for 2002: the file ends"),
        ({"cn_dat": matrix_text("1 2 3\n4 5 6\n7 8 9")}, "line 8, values: there are more rows"),
        ({"cn_dat": matrix_text("1 2 3\n4 5 6 7")}, "has 4 values, not 3"),
        ({"nm_dat": matrix_text("0,2 0,2 0,2", 2)}, "'0,2' is not a number"),
        ({"nm_dat": matrix_text("0,2", 3)}, "has 2 values, not 1"),
        ({"nm_dat": matrix_text(shape=4)}, "nm.dat, line 5, shape code: is 4"),
        ({"nm_dat": matrix_text(years="2002 2001")}, "line 3, first and last year"),
        ({"nm_dat": None}, "no file of natural mortality"),
        ({"survey_dat": SURVEYS.replace("0.5", "6")}, "line 5, .*timing of survey '4X"),
        ({"survey_dat": SURVEYS.replace("2001 2002", "2001 2001")}, "line 8, survey name"),
        ({"survey_dat": SURVEYS.replace("2 10 -1\n0", "2001 1 1\n2002")}, "starts with its year"),
        ({"cod_cn_dat": OTHER}, "cn.dat, cod_cn.dat could each be the file of catch numbers"),
    ],
)
def test_bad_files_are_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        LowestoftFolder(write_stock(tmp_path, **changes)).read()


LIST = "Title\n1\n******\nC:\\old\\{}\ncw.dat\nsw.dat\nnm.dat\nmo.dat\n"


@pytest.mark.parametrize(
    ("changes", "chosen"),
    [
        ({"cn_old_dat": OTHER}, "cn.dat"),
        ({"cn_new_dat": OTHER, "index_txt": LIST.format("CN_NEW.DAT")}, "cn_new.dat"),
        ({"cn_dat": None, "west_COD_CANUM_txt": OTHER}, "west_COD_CANUM.txt"),
        ({"cn_dat": None, "plecn_dat": OTHER}, "plecn.dat"),
        ({"cn_dat": None, "caa_dat": OTHER, "index_txt": LIST.format("caa.dat")}, "caa.dat"),
        ({"cod_cn_dat": matrix_text(), "demo_txt": "a note"}, "cn.dat"),
    ],
)
def test_choice_of_files(tmp_path, changes, chosen):
    stock = LowestoftFolder(write_stock(tmp_path, **changes)).read()
    assert stock.used["catch_numbers"] == stock.matrices["catch_numbers"].file == chosen
    assert sorted([*stock.used.values(), *stock.ignored]) == sorted(
        p.name for p in tmp_path.iterdir()
    )


def test_catch_from_landings_and_discards(tmp_path):
    parts = {"ln_dat": "3", "dn_dat": "1", "lw_dat": "2", "dw_dat": "1"}
    parts = {name: matrix_text(value, 3) for name, value in parts.items()}
    stock = LowestoftFolder(write_stock(tmp_path, cn_dat=None, cw_dat=None, **parts)).read()
    assert (
        stock.matrices["catch_numbers"].values[0, 0],
        stock.matrices["catch_weight"].values[0, 0],
    ) == (4, 1.75)


@pytest.mark.parametrize(
    ("folder", "years", "ages", "surveys"),
    [
        ("blue_whiting", (1981, 2010), (1, 10), 3),
        ("bluefin_tuna_east", (1950, 2013), (1, 10), 7),
        ("cod_in3", (1976, 2016), (1, 10), 2),
        ("icelandic_herring", (1987, 2016), (3, 13), 1),
        ("nea_mackerel", (1980, 2015), (0, 12), 3),
        ("ns_cod", (1963, 2014), (1, 6), 2),
        ("ns_herring", (1947, 2014), (0, 8), 3),
        ("wbss_herring", (1991, 2016), (0, 8), 5),
    ],
)
def test_real_stocks(reference, folder, years, ages, surveys):
    path = reference / "lowestoft" / folder
    stock = LowestoftFolder(path).read()
    catch = stock.matrices["catch_numbers"]
    assert (tuple(catch.years[[0, -1]]), tuple(catch.ages[[0, -1]])) == (years, ages)
    assert len(stock.surveys) == surveys
    assert "inflated" not in catch.file and "raw" not in stock.matrices["maturity"].file
    for quantity in ("catch_numbers", "catch_weight", "stock_weight", "maturity"):
        matrix = stock.matrices[quantity]
        expected = np.genfromtxt(path / matrix.file, skip_header=5, encoding="latin-1")
        assert_array_equal(matrix.values, np.where(expected < 0, NAN, expected))
