"""Tables by length, ageing error, pooled rows and further compositions, as they are read."""

import io
import json

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import scam

CURVE = {"asymptotic_length": 60, "growth_rate": 0.3, "age_at_zero": -0.5}
FISH = [[0.1, 0.3, 0.4, 0.2], [0, 0.5, 0.25, 0.25]]
AGES = "year,1,2,3\n2001,5,3,2\n2002,1,1,2\n"


@pytest.fixture
def load(tmp_path):
    """Reads a stock of 2001-2006 and ages 1-3, with these tables and keys of its fleet."""

    def read(tables, top=None, **fleet):
        catch = "".join(f"{year},{100 * (year != 2005)}\n" for year in range(2001, 2007))
        for name, text in {"catch.csv": "year,catch\n" + catch, **tables}.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        document = {
            "format": 1,
            "units": {"biomass": "t", "numbers": "thousands", "weight": "kg"},
            "years": {"first": 2001, "last": 2006},
            "ages": {"first": 1, "last": 3},
            "biology": {"natural_mortality": 0.2, "weight": [1, 2, 3], "maturity": [0, 1, 1]},
            "length_at_age": {"all": CURVE},
            "fleets": {"trawl": {"landings": {"file": "catch.csv", "cv": 0.1}, **fleet}},
            "indices": {"survey": {"file": "catch.csv", "cv": 0.2, "missing": [0]}},
        } | (top or {})
        (tmp_path / "config.yaml").write_text(json.dumps(document))
        return scam.load(tmp_path)

    return read


def lengths(load, text, top=None, **options):
    found = load({"l.csv": text}, top, length_composition={"file": "l.csv", **options})
    return found.stock.observations[-1], " ".join(found.stock.warnings)


def wide(header, by=","):
    rows = [["2001", "50", *"1342"], ["2002", "60", *"0211"]]
    return "\n".join(by.join(row) for row in [["year", "sample_size", *header], *rows])


@pytest.mark.parametrize(
    ("header", "bins", "inner"),
    [
        ("20|25|30|35", "lower", [25, 30, 35]),
        ("20|25|30|35", "middle", [22.5, 27.5, 32.5]),
        ("20|25|30|50", "middle", [22.5, 27.5, 40]),
        ("22,5|27,5|32,5|37,5", "middle", [25, 30, 35]),
        ("1450|1500|1550|1600", "lower", [1500, 1550, 1600]),
        ("1500|1550|1600|1650", "lower", [1550, 1600, 1650]),
        ("L20|L25|L30|L35", "lower", [25, 30, 35]),
        ("len_20|len_25|len_30|len_35", "lower", [25, 30, 35]),
        ("X22.5|X27.5|X32.5|X37.5", "middle", [25, 30, 35]),
        ("X.25|X25.30|X30.35|X35.", None, [25, 30, 35]),
        ("20 cm|25 cm|30 cm|35+ cm", "lower", [25, 30, 35]),
        ("mid_20|mid_30|mid_40|mid_50", None, [25, 35, 45]),
        ("20-25|25-30|30-40|40-60", None, [25, 30, 40]),
        ("[20,25)|[25,30)|[30,35)|[35,Inf)", None, [25, 30, 35]),
        ("<20|20-25|25–30|30+", None, [20, 25, 30]),
        ("<20|20|25|30+", "lower", [20, 25, 30]),
        ("<20|22.5|27.5|30+", "middle", [20, 25, 30]),
        ("20|25|30|35+", "middle", [22.5, 27.5, 32.5]),
        ("20-24.9|25-29.9|30-34.9|35-39.9", None, [25, 30, 35]),
        ("<20|20-24|25-29|>29", "lower", [20, 25, 30]),
        ("20-24|25-29|30-34|35+", "middle", [24.5, 29.5, 34.5]),
    ],
)
def test_headers_give_the_edges(load, header, bins, inner):
    found, _ = lengths(load, wide(header.split("|"), ";"), bins=bins)
    assert found.edges.tolist() == [0, *inner, np.inf]
    assert found.bin_labels == tuple(header.split("|"))
    assert found.values[:2] == approx(np.array(FISH))
    assert found.precision.tolist() == [50, 60, 0, 0, 0, 0]


@pytest.mark.parametrize(
    "text",
    [
        ",20,25,30,35\n2001,1,3,4,2\n2002,0,2,1,1",
        "Lengths of 2 years\n\nYear,35,30,25,20,Total,Notes\n2001,2,4,3,1,10,ok\n"
        "2002,1,1,2,0,4,\nTotal,3,5,5,1,14,\nSource: port samples",
        ",Length (cm),,,\nYear,20,25,30,35\n2001,1,3,4,2\n2002,0,2,1,1",
        "Length (cm),2001,2002\n20,1,0\n25,3,2\n30,4,1\n35,2,1\nTotal,10,4",
        ",2001,2002\n20-25,1,0\n25-30,3,2\n30-35,4,1\n35+,2,1",
        "length,2001,2002\n20,1,0\n25,3,2\n30,4,1\n35,2,1\nsample_size,50,60",
        "year len n\n2001 20 1\n2001 25 3\n2001 30 4\n2001 35 2\n2002 25 2\n2002 30 1\n2002 35 1",
        "year,lower,upper,n\n2001,20,25,1\n2001,25,30,3\n2001,30,35,4\n2001,35,40,2\n"
        "2001,Total,,10\n2002,35,40,1\n2002,25,30,2\n2002,30,35,1",
    ],
)
def test_layouts_agree(load, text):
    found, _ = lengths(load, text, bins="lower", sample_size=50)
    assert found.edges.tolist() == [0, 25, 30, 35, np.inf]
    assert found.values[:2] == approx(np.array(FISH))


def test_a_workbook_and_a_heading_that_says_what_its_numbers_are(load):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["Midpoint (cm)", 2001], [1.125, 1], [1.375, 3]]:
        book.active.append(row)
    book.save(file)
    found, _ = lengths(load, file.getvalue(), sample_size=9)
    assert found.edges.tolist() == [0, 1.25, np.inf] and found.values[0].tolist() == [0.25, 0.75]
    with pytest.raises(scam.InputError, match="header of l.csv says middle"):
        lengths(load, file.getvalue(), sample_size=9, bins="lower")


@pytest.mark.parametrize(
    ("header", "bins", "message"),
    [
        ("20|25|30|35", None, "add bins: lower or bins: middle"),
        ("20-24|25-29|30-34|35-39", None, "bins: lower if lengths were rounded down"),
        ("20-25|25-30|35-40|40-45", None, "'25-30' and '35-40' do not meet"),
        ("20-25|24-30|30-35|35-40", None, "'20-25' and '24-30' do not meet"),
        ("20-25|25|30|35", "lower", "both single lengths"),
        ("20|25|30|L50", "lower", "'30' and 'L50' are written differently"),
        ("20|25+|30|35", "lower", "only the first and the last can be open"),
        ("<20|25|30|35", "lower", "'<20' and '25' do not meet"),
        ("20|25|30|44+", "middle", "'30' and '44\\+' do not meet"),
        ("20|25|25.0|30", "lower", "are both for length"),
        ("20 cm|25 cm|300 mm|350 mm", "lower", "differ in their unit"),
        ("5-10|Oct-15|15-20|20-25", None, "'Oct-15': is not understood"),
        ("900|950|1.000|1.050", "lower", "could be 1 or 1000; set `decimal`"),
        ("len_22_5|len_27_5|len_32_5|len_37_5", "middle", "is no range of lengths"),
    ],
)
def test_doubtful_bins_are_refused(load, header, bins, message):
    with pytest.raises(scam.InputError, match=message):
        lengths(load, wide(header.split("|"), ";"), bins=bins)


def test_a_column_of_sample_sizes_may_have_a_name_of_lengths(load):
    found, _ = lengths(load, "year,size,20,25\n2001,7,1,3", bins="lower", sample_size="size")
    assert found.precision[0] == 7 and found.values[0].tolist() == [0.25, 0.75]


def test_a_bad_cell_and_too_many_bins_are_named(load):
    with pytest.raises(scam.InputError, match="l.csv, row 2, column '25': a blank beside other"):
        lengths(load, "year,20,25\n2001,1,", bins="lower", sample_size=9)
    many = ",".join(map(str, range(1, 302)))
    with pytest.raises(scam.InputError, match="301 bins of length, past the limit of 300"):
        lengths(load, f"year,{many}\n2001,{many}", bins="lower", sample_size=9)


def test_each_year_has_its_curve(load):
    text, two = wide("1234"), {"length_at_age": {"old": CURVE, "new": CURVE}}
    entries = [{"curve": "new"}, {"from": 2003, "curve": "old"}]
    found, _ = lengths(load, text, two, bins="lower", length_at_age=entries)
    assert found.curves.tolist() == [1, 1, 0, 0, 0, 0]
    for top, name, message in [
        (two, None, "several curves; set length_at_age to one of 'old', 'new'"),
        (two, "odd", "there is no curve 'odd'"),
        (two, entries[::-1], "a later `from`"),
        ({"length_at_age": {}}, None, "add a curve under length_at_age"),
    ]:
        with pytest.raises(scam.InputError, match=message):
            lengths(load, text, top, bins="lower", length_at_age=name)


def test_rows_stand_as_they_are_without_normalising(load):
    options = {"bins": "lower", "sample_size": 9, "normalise": False}
    assert lengths(load, "year,20,25\n2001,0.33,0.66", **options)[0].values[0, 1] == 0.66
    with pytest.raises(scam.InputError, match=r"about 1 in year 2001 \(the first has 99\)"):
        lengths(load, "year,20,25\n2001,33,66", **options)


def ages(load, matrix="", **options):
    options = {"file": "a.csv", "sample_size": 9, "ageing_error": {"matrix": "m.csv"}} | options
    return load({"a.csv": AGES, "m.csv": matrix}, age_composition=options).stock.observations[-1]


def test_a_standard_deviation_of_readings_is_rounded_to_ages(load):
    found = ages(load, ageing_error={"sd": [0, 0.5, 1]})
    expected = [
        [1, 0, 0],
        [norm.cdf(-1), norm.cdf(1) - norm.cdf(-1), norm.sf(1)],
        [norm.cdf(-1.5), norm.cdf(-0.5) - norm.cdf(-1.5), norm.sf(-0.5)],
    ]
    assert found.to_bins == approx(np.array(expected)) and found.counted is None


def test_a_matrix_of_readings_is_pooled_cut_or_left_unscaled(load):
    matrix = "age,1,2,3\n1,0.9,0.09,0\n2,0.1,0.7,0.2\n3,0,0.3,0.7"
    pooled = ages(load, matrix, ages={"first": 1, "last": 2, "plus": True})
    assert pooled.to_bins == approx(np.array([[10 / 11, 1 / 11, 0], [0.1, 0.9, 0], [0, 1, 0]]))
    options = {"file": "a.csv", "sample_size": 9, "ages": [1, 2], "normalise": False}
    tables = {"a.csv": "year,1,2\n2001,0.4,0.59", "m.csv": matrix}
    options["ageing_error"] = {"matrix": "m.csv"}
    cut = load(tables, age_composition=options).stock.observations[-1]
    assert cut.to_bins == approx(np.array([[0.9, 0.09, 0], [0.1, 0.7, 0], [0, 0.3, 0]]))
    assert cut.counted == approx([1, 0.8, 0.3]) and cut.values[0].tolist() == [0.4, 0.59, 0]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("age,1,2,3\n1,0.9,0.2,0\n2,0.1,0.7,0.3\n3,0,0.1,0.7", "looks transposed"),
        ("age,1,2,3\n1,90,10,0\n2,0,1,0\n3,0,0,1", r"true age 1 \(100\); give the shares"),
        ("age,1,2\n1,1,0\n2,0,1", "rows for true ages 1-2, but the model has 1-3"),
        ("age,1,2,3\n1,1,,0\n2,0,1,0\n3,0,0,1", "row 2, column '2': a blank is not a share"),
        ("age,1,2,3\n1,1,0,0\n2,0,1,0\n2,0,1,0\n3,0,0,1", "row 4: duplicate age 2"),
        ("age read,1,2,3\n1,1,0,0\n2,0,1,0\n3,0,0,1", "a row for each true age"),
    ],
)
def test_a_bad_matrix_is_refused(load, matrix, message):
    with pytest.raises(scam.InputError, match=message):
        ages(load, matrix)


def test_a_pooled_row_follows_a_peel(load):
    text = "year,sample_size,20,25\n2003,10,1,1\n2005,80,1,3"
    pools = [{"year": 2005, "years": [2002, 2003, 2006], "weights": [1, 2, 5]}]

    def until(last, pools=pools):
        years = {"years": {"first": 2001, "last": last}}
        return lengths(load, text, years, bins="lower", pooled_years=pools)

    whole, _ = until(2006)
    expected = np.eye(6)
    expected[4] = [0, 1 / 8, 2 / 8, 0, 0, 5 / 8]
    assert whole.pooling == approx(expected) and whole.precision.tolist() == [0, 0, 10, 0, 80, 0]
    short, said = until(2005)
    assert short.pooling[4] == approx([0, 1 / 3, 2 / 3, 0, 0]) and short.precision[4] == 30
    assert "predicted from years 2002-2003 alone, with 37.5% of its sample size" in said
    moved, said = until(2004)
    assert moved.precision.tolist() == [0, 30, 10, 0] and moved.values[1].tolist() == [0.25, 0.75]
    assert moved.pooling[1] == approx([0, 1 / 3, 2 / 3, 0]) and "is shown in 2002" in said
    assert "each of its years inside has a row" in until(2004, [{"year": 2005, "years": [2003]}])[1]
    assert "year 2004 (no row" in until(2006, [{"year": 2004, "years": [2003]}])[1]


def test_further_compositions_share_as_few_stacks_as_they_can(load):
    own = {"file": "a.csv", "sample_size": 9}
    four, two = ({"file": name, "bins": "lower", "sample_size": 9} for name in ("l.csv", "k.csv"))
    survey = {"file": "catch.csv", "cv": 0.2, "missing": [0], "other_age_compositions": {"a": own}}
    survey |= {"length_composition": four, "other_length_compositions": {"b": four}}
    found = load(
        {"a.csv": AGES, "l.csv": wide("1234"), "k.csv": "year,1,2\n2001,1,1"},
        {"indices": {"survey": survey}},
        age_composition=own,
        length_composition=two,
        other_length_compositions={"c": four, "d": four},
    )
    stacks = {}
    for each in found.stock.observations[2:]:
        stacks.setdefault(each.stack, []).append(each.label)
    assert list(stacks.values()) == [
        ["trawl landings ages", "survey (a) index ages"],
        ["trawl landings lengths"],
        ["trawl (c) landings lengths", "survey index lengths"],
        ["trawl (d) landings lengths", "survey (b) index lengths"],
    ]
    assert "with ages in 2, lengths in 1 (2 bins), c lengths in 2 (4 bins)" in repr(found)


def test_the_faults_of_all_compositions_come_at_once(load):
    others = {"scales": {"file": "a.csv"}}
    with pytest.raises(scam.InputError) as raised:
        load(
            {"a.csv": AGES, "l.csv": wide("1234")},
            length_composition={"file": "l.csv", "length_at_age": "odd"},
            other_age_compositions=others,
        )
    assert len(raised.value.problems) == 3


@pytest.mark.parametrize(
    ("header", "bins", "middles"),
    [
        ("20|25|30|40", "lower", [22.5, 27.5, 35, 45]),
        ("20|25|30|50", "middle", [20, 25, 30, 50]),
        ("<20|22.5|27.5|30+", "middle", [17.5, 22.5, 27.5, 32.5]),
        ("10-25|25-30|30-40|40-60", None, [17.5, 27.5, 35, 50]),
        ("<4|4-10|10-20|20+", None, [2, 7, 15, 25]),
    ],
)
def test_an_open_bin_is_as_wide_as_the_next_in_a_mean(load, header, bins, middles):
    assert lengths(load, wide(header.split("|")), bins=bins)[0].middles.tolist() == middles
