"""Written values read back the same, and a damaged file gives an InputError or a result."""

import contextlib
import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from reader_samples import SURVEYS, asap_text, matrix_text, rows

from scam.config.base import TableOptions
from scam.config.yaml_text import dump_yaml, parse_yaml
from scam.errors import InputError
from scam.importers.asap.reader import AsapFile
from scam.importers.lowestoft.reader import parse_matrix, parse_surveys
from scam.inputs.tables.table import parse_table
from scam.inputs.tables.writer import as_text, from_text, write_age_table
from scam.text import decode

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=80,
    suppress_health_check=list(HealthCheck),
)
finite = st.floats(allow_nan=False, allow_infinity=False)
values = finite | st.sampled_from([np.nan, 1.234, 0.0, 1.0, 2.0, 3.0, 2001.0, 2002.0])
shapes = st.tuples(st.integers(1, 4), st.integers(1, 4))
words = st.text("ab1 ,;.|\t\n\"'=-#é", max_size=6)


@seeded
@given(arrays(float, shapes, elements=values), st.sampled_from([None, 1, 1999]), st.integers(0, 2))
def test_age_tables_read_back(tmp_path, matrix, first_year, first_age):
    years, ages = (first_year or 0) + np.arange(len(matrix)), first_age + np.arange(matrix.shape[1])
    write_age_table(tmp_path / "t.csv", years, ages, matrix, plus=False)
    text = (tmp_path / "t.csv").read_text()
    if first_year is None:
        heading, row = (line.partition(",")[2] for line in text.split("\n")[:2])
        text = heading + "\n" + ",".join(cell or "NA" for cell in row.split(","))
        years, matrix = None, matrix[:1]
    read = parse_table(text.encode(), "t.csv", TableOptions()).by_age()
    assert_array_equal(read.values, matrix)
    assert_array_equal(read.ages, ages)
    assert_array_equal(read.years, years)


@seeded
@given(st.lists(st.tuples(words.map(str.strip), values), min_size=1, max_size=4), st.booleans())
def test_text_and_numbers_read_back(records, text_first):
    names, numbers = zip(*records, strict=True)
    lines = [("year", "value", "name")]
    lines += [(2001 + at, number, as_text(name)) for at, (name, number) in enumerate(records)]
    writer = csv.writer(file := io.StringIO(), lineterminator="\n")
    writer.writerows(row[::-1] if text_first else row for row in lines)
    # Beside text such as "1,5", the reader would ask whether 1.234 means 1234.
    decimal = "." if any("," in name for name in names) else None
    read = parse_table(file.getvalue().encode(), "t.csv", TableOptions(decimal=decimal))
    assert tuple(map(from_text, read.text("name"))) == names
    assert_array_equal(read.by_year("value").values, numbers)


@seeded
@given(words)
def test_guarded_text_is_no_formula_and_comes_back(text):
    assert not as_text(text).lstrip().startswith(("=", "-"))
    assert from_text(as_text(text)) == text


text = words | st.text(max_size=8) | st.sampled_from(["1e3", "null", "<<", "C:\\n.csv", "“a”", "~"])
documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | text,
    lambda inner: st.lists(inner, max_size=8) | st.dictionaries(text, inner, max_size=4),
    max_leaves=20,
)


@seeded
@given(st.dictionaries(text, documents, max_size=3), text)
def test_yaml_reads_back(document, comment):
    written = dump_yaml(document, header=comment, comments={(k, "0"): comment for k in document})
    assert repr(parse_yaml(written.encode(), "c.yaml")[0]) == repr(document)


@seeded
@given(arrays(float, (2, 2), elements=finite))
def test_asap_reads_back(matrix):
    assert_array_equal(AsapFile(asap_text(matrix).encode(), "a.dat").natural_mortality, matrix)


@seeded
@given(arrays(float, shapes, elements=st.floats(0, 1e300) | st.just(np.nan)))
def test_lowestoft_reads_back(matrix):
    years, ages = f"2001 {2000 + len(matrix)}", f"1 {matrix.shape[1]}"
    text = matrix_text(rows(np.nan_to_num(matrix, nan=-1)), years=years, ages=ages)
    assert_array_equal(parse_matrix(text, "cn.dat", []).values, matrix)


def read_table(data, name):
    table = parse_table(data, name, TableOptions())
    with contextlib.suppress(InputError):
        table.by_year()
    return table.by_age()


def workbook():
    book = openpyxl.Workbook()
    for row in (["year", 1, 2], [2001, 5, 6]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


READERS = {
    "wide": (read_table, b'Title\n"",year,1,2+\n1,2001,"1,200.5",3\n2,2002,NA,4\n,Total,1,7\n'),
    "long": (read_table, b"year;age;n\n2001;1;0,5\n2001;2;1.200\n"),
    "across": (read_table, b"# note\n2001 2002\n1 5 6\n2 7 8\n"),
    "xlsx": (read_table, workbook()),
    "yaml": (
        parse_yaml,
        b'%YAML 1.2\n---\na: &a {b: [1, "c\\u00e9"]}\nd:\n  <<: *a\n  e: |\n    f\n',
    ),
    "asap": (AsapFile, asap_text().encode()),
    "matrix": (
        lambda data, name: parse_matrix(decode(data, name), name, []),
        matrix_text().encode(),
    ),
    "surveys": (lambda data, name: parse_surveys(decode(data, name), name, []), SURVEYS.encode()),
}
PIECES = [b"", b"\n", b" ", b"\t", b",", b'"', b"#", b"-", b".", b"0", b"9" * 12, b"e300", b"NA"]
edits = st.tuples(
    st.integers(0, 9999), st.integers(0, 8), st.sampled_from(PIECES) | st.binary(max_size=2)
)


@pytest.mark.parametrize("kind", READERS)
@seeded
@given(st.lists(edits, min_size=1, max_size=3), st.none() | st.integers(0, 9999))
def test_damage_gives_an_input_error_or_a_result(kind, changes, cut):
    read, data = READERS[kind]
    for start, length, piece in changes:
        start %= len(data) + 1
        data = data[:start] + piece + data[start + length :]
    try:
        read(data if cut is None else data[: cut % (len(data) + 1)], "the file")
    except InputError as error:
        assert all(problem.startswith("the file") for problem in error.problems)


@pytest.mark.parametrize(("kind", "last"), [("asap", b"-23456"), ("matrix", b"6"), ("xlsx", b"PK")])
def test_a_file_cut_short_is_refused(kind, last):
    read, data = READERS[kind]
    for end in range(0, data.rindex(last), 1 + len(data) // 200):
        with pytest.raises(InputError, match="the file"):
            read(data[:end], "the file")
