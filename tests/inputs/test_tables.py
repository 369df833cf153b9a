import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

from scam.config.base import TableOptions
from scam.errors import InputError
from scam.inputs.tables.table import parse_table
from scam.inputs.tables.writer import write_age_table

NAN = np.nan
CLEAN = "year,1,2,3+\n2001,1200.5,0.25,3\n2002,15300,,7\n"
VALUES = [[1200.5, 0.25, 3], [15300, NAN, 7]]
ROWS = [["year", 1, 2, "3+"], [2001, 1200.5, 0.25, 3], [2002, 15300, None, 7]]


def table(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return parse_table(data, "t.csv", TableOptions(**options))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as z,
    ):
        parts = {name: source.read(name) for name in source.namelist()}
        assert any(re.search(old, part) for part in parts.values())
        for name, part in parts.items():
            z.writestr(name, re.sub(old, new, part))
    return out.getvalue()


def check(result):
    assert_array_equal(result.years, [2001, 2002])
    assert_array_equal(result.ages, [1, 2, 3])
    assert_array_equal(result.values, VALUES)
    assert result.plus


SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "old mac": CLEAN.replace("\n", "\r"),
    "dos": CLEAN.replace("\n", "\r\n") + "\x1a",
    "decimal commas": "year;1;2;3+\n2001;1.200,5;0,25;3\n2002;15.300;;7\n",
    "spaces in thousands": "year;1;2;3+\n2001;1\xa0200,5;0,25;3\n2002;15 300;;7\n",
    "quoted thousands": 'year,1,2,3+\n2001,"1,200.5",0.25,3\n2002,"15,300",,7\n',
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "white space": "Catch at age\nYear Age 1 Age 2 Age 3+\n2001 1200,5 0,25 3\n2002 15300 NA 7",
    "headings": " YEAR , Age 1,age_2 ,AGE3plus\n2002,15300,NA,7\n2001,1200.5,.25,3e0\n",
    "units": "yr,age1_kg,age2_kg,age3plus_kg\n2001,1200.5,0.25,3\n2002,15300,,7\n",
    "units row": CLEAN.replace("3+\n", "3+\n,kg,kg,kg\n"),
    "columns in any order": "3+,year,2,1\n3,2001,0.25,1200.5\n7,2002,,15300\n",
    "title": f"Catch, numbers, by year, by age, all gears\n2020,,,\n\n{CLEAN}\nSource: 2007\n",
    "two header rows": "Year,Age,,\n" + CLEAN.removeprefix("year"),
    "totals": "year,1,2,3+,Total\n2001,1200.5,0.25,3,9\n,,,,\n2002,15300,,7,9\nTotal,1,1,1,1\n",
    "comments": '# a "note\n# year 1 2 3+\n2001 1200.5 0.25 3\n#2003 1 1 1\n2002 15300 nan 7\n',
    "trailing commas below the header": CLEAN.replace("3\n", "3,\n").replace("7\n", "7,\n"),
    "title that names the year": "Catch by year\nX1 X2 X3.\n2001 1200.5 0.25 3\n2002 15300 NA 7",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "write.csv": '"","year","X1","X2","X3."\n"1",2001,1200.5,0.25,3\n"2",2002,15300,NA,7\n',
    "write.csv of a matrix": '"","1","2","3+"\n"2001",1200.5,0.25,3\n"2002",15300,NA,7\n',
    "write.table": '"year" "1" "2" "3+"\n"1999" 2001 1200.5 0.25 3\n"2000" 2002 15300 NA 7\n',
    "write.table of a matrix": "1 2 3+\n2001 1200.5 0.25 3\n2002 15300 NA 7\n",
    "read.csv twice": "X,X1,X2,X3.\n2001,1200.5,0.25,3\n2002,15300,NA,7\n",
    "corner": CLEAN.replace("year", "Year/Age"),
    "corner names the top": CLEAN.replace("year", "age"),
    "long": "Age,Year,N\n3+,2002,7\n1,2001,1200.5\n2,2001,0.25\n3+,2001,3\n1,2002,15300\n",
    "years across": "age,2002,2001\n1,15300,1200.5\n2,,0.25\n3+,7,3\ntotal,1,1\n",
    "years across, blank corner": ",X2001,X2002\n1,1200.5,15300\n2,0.25,\n3+,3,7\n",
    "xlsx": workbook(data=ROWS),
    "xlsx with a cover": workbook(cover=[["Read me"]], data=ROWS, empty=[]),
    "xlsx with margins": workbook(data=[["Title"], [], *([None, *r] for r in ROWS), ["A note"]]),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
SAVED |= {encoding: f"Pêche\n{CLEAN}".encode(encoding) for encoding in ENCODINGS}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_values(form):
    check(table(SAVED[form]).by_age())


@pytest.mark.parametrize(
    "content",
    [
        "age_yr,m\n1,0.3\n0,0.5\n",
        "0,1\n0.5,0.3\n",
        "0;1\n0,5;0,3;\n",
        "age,m\n1,0.3,\n0,0.5,\n",
        "Mortality\nage0,age1\n0.5,0.3\n",
        ",age,m\n1,0,0.5\n2,1,0.3\n",
        "age m\n1 0 0.5\n2 1 0.3\n",
        "age;m\n0,000;0,5\n1,000;0,3\n",
    ],
)
def test_tables_without_years(content):
    result = table(content).by_age()
    assert result.years is None and not result.plus
    assert_array_equal(result.ages, [0, 1])
    assert_array_equal(result.values, [[0.5, 0.3]])


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("released,caught\n3,4\n9,2\n", "caught", [4, 2]),
        ("Tags, by site\nreleased,caught\n3,4\n9,2\n", "caught", [4, 2]),
        ("age0,age1,age2\n0,1,2\n", "age2", [2]),
        (",age,m\n1,2,3\n2,3,4\n", "m", [3, 4]),
        ("a,b,c,d\nx,age,z,1\nx,y,NA,2\n", "d", [1, 2]),
        ("quantity,year,n\nrecruits,2001,1\ntotal_catch,,2\n", "n", [1, 2]),
        ("year,n,note\n2001,1,a;1\n2002,2,b;2\n", "n", [1, 2]),
        (workbook(s=[["age", "n", "note"], [1, 2], [2, 5, "x"]]), "n", [2, 5]),
        ("n\n1.234\nNA\n", "n", [1.234, NAN]),
        ("year,n\n2001,1.234\n", "n", [1.234]),
        ("year n\n2001 1.234\n", "n", [1.234]),
        ("year;n;cv\n2001;1.234;0,2\n", "n", [1234]),
        ("year;n;cv\n2001;1,234;0,2\n", "n", [1.234]),
        ('year,n,areas\n2001,1.234,"1,2"\n2002,0.5,3\n', "n", [1.234, 0.5]),
        (workbook(s=[["n", "m"], [1.234, "0,5"]]), "n", [1.234]),
        ("Year,Sample-Size \n2001,\u22125\n", "sample size", [-5]),
    ],
)
def test_numbers(content, column, expected):
    assert_array_equal(table(content).numbers(column), expected)


@pytest.mark.parametrize(
    "content",
    [
        'year,n\n2001,"1,234"\n',
        "year;n\n2001;1,234\n",
        "year;n\n2001;1.234\n",
        "year\tn\n2001\t1.234\n",
        "year;n;cv\n2001;1,234;0,2\n2002;2.5;0,2\n",
    ],
)
def test_a_doubtful_decimal_mark_is_named(content):
    with pytest.raises(InputError, match=r"row 2, column 'n'.*1\.234 or 1234.*`decimal`"):
        table(content).by_year("n")


def test_options_settle_what_the_file_leaves_open():
    content = "year;n\n2001;1,234\n2002;-99,0\n2003;ND\n"
    read = table(content, decimal=",", missing=[-99, "nd"]).by_year()
    assert_array_equal(read.values, [1.234, NAN, NAN])
    with pytest.raises(InputError, match="row 3.*decimal mark '.'"):
        table(content, decimal=".", missing=["nd"]).by_year()
    russian = "year,n,stock\n2001,1,треска\n".encode("cp1251")
    assert table(russian, encoding="cp1251").text("stock") == ["треска"]
    assert table(russian).numbers("n") == [1]
    with pytest.raises(InputError, match="row 2, column 'stock'.*`encoding`"):
        table(russian).text("stock")
    check(table(workbook(other=[["a"], [1]], Catch=ROWS), sheet="catch").by_age())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("year,1,2\n", "no data below its header in row 1"),
        ("2001,5,6\n2002,7,8\n", "row 1: .*add a header"),
        (CLEAN + "2001,1,1,1\n", "row 4: duplicate year 2001, which is already in row 2"),
        ("year,age,n\n2001,1,5\n2001,1,6\n", "row 3: duplicate year 2001, age 1"),
        ("year,1,age1\n2001,5,6\n", "'1', 'age1' are both for age 1"),
        ("year,1,2,4\n2001,5,6,7\n", "not age 3"),
        ("year,1,2+,3\n2001,5,6,7\n", "only the oldest"),
        ("year,1,2,effort\n2001,5,6,7\n", "column 'effort': is not understood"),
        ("year,1,1.5,2\n2001,5,6,7\n", "column '1.5': is not understood"),
        ("year,age1_kg,age2_g\n2001,5,6\n", "differ in their unit"),
        ("year,age,n,m\n2001,1,5,6\n", r"\('n', 'm'\); set `column`"),
        ("year,yr,1,2\n2001,2001,5,6\n", "could each hold the years"),
        (",1,2\n1,5,6\n2,7,8\n", "no column of years"),
        (",x\n1,0.2\n2,0.3\n", "no ages"),
        (CLEAN + ",1,1,1\n", "row 4, column 'year': a blank is not a year"),
        (CLEAN + "2003/04,1,1,1\n", "'2003/04' is not a year"),
        ("age,n\n0.5,1\n", "'0.5' is not an age"),
        ("year;1;2\n1;2001;5;\n", "row 2: .*may be a row name"),
        ("age1,age2\n2001,5,\n", "row 2: .*may be a row name"),
        (CLEAN + "2003,1", "row 4: has 2 cells but the header has 4.*cut short"),
        (CLEAN + '2003,1,1,"1', "row 4: .*quotes"),
        (CLEAN + "2003,1,234,1,\n", "row 4: has 5 cells"),
        ("year,1,\n2001,1,234\n2002,2,345\n", "row 2: has 3 cells"),
        ("year,1\n2001,1,234\n2002,2,345\n", "row 2: has 3 cells"),
        ("age,m\n1,1,5\n2,2,5\n", "row 2: has 3 cells"),
        ("year,1\n2001,1e999\n", "too large"),
        (CLEAN + "\0\0\0", "line 4: .*control character"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"\xd0\xcf\x11\xe0 and so on", r"\.xls"),
        (workbook(a=ROWS, b=ROWS), "set `sheet` to one of 'a', 'b'"),
        (workbook(a=ROWS)[:-30], "damaged or cut short"),
        (
            edited(workbook(a=ROWS), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
            "entities",
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_bad_tables_are_named(content, message):
    with pytest.raises(InputError, match=f"(?s)t.csv.*{message}"):
        table(content).by_age()


def test_all_bad_cells_are_reported_with_their_rows():
    with pytest.raises(InputError) as error:
        table("Title\n\nyear,Age 1,Age 2\n2001,x,1\n\n20O2,1,<5\n").by_age()
    assert sorted(problem.split(":")[0] for problem in error.value.problems) == [
        "t.csv, row 4, column 'Age 1'",
        "t.csv, row 6, column 'Age 2'",
        "t.csv, row 6, column 'year'",
    ]


def test_formulas_need_a_saved_result():
    book = workbook(a=[["year", "n"], [2001, "=1+1"]])
    empty = rb"<v ?/>|<v></v>"
    for unsaved in (book, edited(book, empty, b"<v>0</v>")):
        with pytest.raises(InputError, match="row 2, column 'n'.*formula with no saved result"):
            table(unsaved).by_year()
    assert table(edited(book, empty, b"<v>2</v>")).by_year().values == [2]


def test_by_year():
    read = table("cv,Year,Landings\n0.1,2002,5\n0.2,2001,0\n,Total,5\n")
    series = read.by_year(besides=["cv"])
    assert (series.used, len(read), read.has("CV")) == ({1, 2}, 2, True)
    assert_array_equal([series.years, series.values], [[2001, 2002], [0, 5]])
    assert series.where(2001) == "t.csv, row 3, column 'Landings'"
    with pytest.raises(InputError, match="'cv', 'Landings'.*set `column`"):
        read.by_year()
    with pytest.raises(InputError, match="no column 'se'; its columns are 'cv', 'Year', 'Land"):
        read.by_year("se")
    with pytest.raises(InputError, match="duplicate year 2001"):
        table("year,n\n2001,1\n2001,1\n").by_year("n")
    assert_array_equal(table("year,n\n1.000,5\n2.000,6\n").by_year().years, [1, 2])


def test_sample_sizes_beside_ages():
    long = "year,age,n,sample_size\n2001,1,5,\n2001,2,6,50\n2002,1,7,60\n2002,2,8,60\n"
    for content in ("year,1,2,Sample size\n2001,5,6,50\n2002,7,8,60\n", long):
        assert_array_equal(table(content).by_age(besides=["sample_size"]).values, [[5, 6], [7, 8]])
        assert_array_equal(table(content).by_year("sample_size").values, [50, 60])
    assert table(long).by_age("n").where(2002, 1) == "t.csv, row 4, column 'n'"
    with pytest.raises(InputError, match="row 3, column 'n': differs from row 2"):
        table(long).by_year("n")


def test_written_tables(tmp_path):
    path = tmp_path / "t.csv"
    years, ages, values, sizes = map(np.array, ([2001, 2002], [1, 2, 3], VALUES, [5, 6]))
    write_age_table(path, years, ages, values, plus=True, n=sizes)
    assert path.read_bytes() == b"year,age1,age2,age3+,n\n2001,1200.5,0.25,3,5\n2002,15300,,7,6\n"
    check(table(path.read_bytes()).by_age(besides=["n"]))
