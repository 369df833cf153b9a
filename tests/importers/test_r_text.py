"""R's text form of data, in the dialects of ADMB2R and of dput."""

import numpy as np
import pytest

from scam.errors import InputError
from scam.importers.bam.r_text import parse

ADMB2R = """### A comment (with a bracket
structure(list(
info = structure(list(title = "a # b, \\"c\\")"), .Names = c("title"))
, fish = structure(c(1.000000e+00, 2, 3,
 NA, 5, -6.5e-01), .Dim = c(2, 3), .Dimnames = list(c("1990", "1991"), c("1", "2", "3")))
, years = c(1990, 1991, 1992)), .Names = c("info", "fish", "years"))
"""
DPUT = """list(info = list(title = "a # b, \\"c\\")"), `fish` = structure(c(1, 2L, 3, NA_real_,
5, -0.65), dim = 2:3, dimnames = list(c("1990", "1991"), c("1", "2", "3"))), years = 1990:1992)
"""


@pytest.mark.parametrize("text", [ADMB2R, DPUT, ADMB2R.replace("\n", "\r\n")])
def test_both_dialects_give_the_same_data(text):
    whole = parse(text, "run.rdat")
    info, fish, years = whole.items
    assert whole.names == ("info", "fish", "years")
    assert info.items[0].texts() == ('a # b, "c")',)
    np.testing.assert_array_equal(fish.items, [1, 2, 3, np.nan, 5, -0.65])
    assert fish.shape == (2, 3) and fish.labels == (("1990", "1991"), ("1", "2", "3"))
    assert years.items.tolist() == [1990, 1991, 1992]


@pytest.mark.parametrize("word", ["NA", "NaN", "nan", "-nan(ind)", "Inf", "-inf", "1.#QNAN0e+00"])
def test_what_a_failed_run_prints_is_missing(word):
    np.testing.assert_array_equal(parse(f"c(1, {word}, 3)", "run.rdat").items, [1, np.nan, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('list(a = 1,\nb = system("ls"))', r"line 2: calls system\(\), which is not data"),
        ("list(a = numeric(1e9))", "with a length, which is not data"),
        ("list(a = 1 + 2)", "lacks a comma"),
        ("list(a = pi)", "has 'pi' where a number or quoted text belongs"),
        ("list(a = c(1, 2,\n3", "line 2: ends before its data do"),
        ("list(a = c(1, 2 3))", "lacks a comma"),
        ("list(a = c(1,, 3))", "has a stray ','"),
        ('list(a = "b)', "a quote that is never closed"),
        ("list(a = 1)\nlist(b = 2)", "line 2: has more text after the end"),
        ("list(" * 5000 + ")" * 5000, "is nested more than"),
        ("list(a = 1:999999999)", "has ranges of more than"),
        ("structure(c(1, 2, 3), dim = c(2, 2))", "has 3 values for a matrix of 2 by 2"),
        ('structure(c(1, 2), names = "a")', "has 2 values, but 1 names"),
        ('structure(1:4, dim = c(2, 2), dimnames = list("a", NULL))', "too many or too few row"),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_not_plain_data_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, "run.rdat")
