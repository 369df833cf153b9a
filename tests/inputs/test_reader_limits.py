"""Input past each limit is refused, in a process that has only 2 GB of memory."""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest
from reader_samples import asap_text, matrix_text, write_stock

from scam import limits
from scam.config.base import TableOptions
from scam.config.yaml_text import parse_yaml
from scam.errors import InputError
from scam.importers.asap.reader import AsapFile
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.inputs.tables.table import parse_table
from scam.text import read_bytes


def table(content):
    data = content.encode() if isinstance(content, str) else content
    parse_table(data, "t", TableOptions()).by_age()


def sheet(rows):
    openpyxl.Workbook().save(plain := io.BytesIO())
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z,
    ):
        for name in source.namelist():
            z.writestr(name, source.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    table(packed.getvalue())


def large_file(folder):
    with (folder / "large").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    read_bytes(folder / "large")


def laughs(first, levels):
    lines = [f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]" for i in range(levels)]
    parse_yaml("\n".join([f"a0: &a0 {first}", *lines]), "y")


def asap(sizes):
    AsapFile(asap_text(sizes=sizes).encode(), "a")


def stock(folder, **changes):
    LowestoftFolder(write_stock(folder, **changes)).read()


SURVEY = "s\n2001 2001\n1 1 0 0\n1 1\n1 1\n"
CASES = {
    "FILE_BYTES": large_file,
    "FILE_LINES": lambda _: table("\n" * 19_000_000),
    "FILE_LINES asap": lambda _: AsapFile(b"\n" * 19_000_000, "a"),
    "FILE_LINES lowestoft": lambda folder: stock(folder, cn_dat="1\n" * 9_000_000),
    "FOLDER_FILES": lambda folder: stock(folder, **{f"f{i}_x": "" for i in range(1000)}),
    "TABLE_CELLS": lambda _: table(("1," * 999 + "1\n") * 1001),
    "TABLE_CELLS one line": lambda _: table("1," * 9_000_000),
    "TABLE_CELLS xlsx": lambda _: sheet(b'<row><c r="BAA1"/></row>' * 1000),
    "TABLE_CELLS asap": lambda _: AsapFile(b"1000 1 150 1 1 1 " + b"1 " * 9_000_000, "a"),
    "TABLE_ROWS": lambda _: table("1,1\n" * 200_001),
    "TABLE_COLUMNS": lambda _: table("1 " * 9_000_000),
    "TABLE_COLUMNS lowestoft": lambda folder: stock(folder, cn_dat=matrix_text("1 " * 9_000_000)),
    "WORKBOOK_BYTES": lambda _: sheet(b" " * 50_000_001),
    "WORKBOOK_ELEMENTS": lambda _: sheet(b"<row/>" * 2_000_000),
    "YEARS": lambda _: table("year,1\n" + "".join(f"{i},5\n" for i in range(1001))),
    "YEARS asap": lambda _: asap("1000000000 1 2 2 1 1"),
    "YEARS lowestoft": lambda folder: stock(folder, cn_dat=matrix_text("1", 3, years="1 9999")),
    "AGES": lambda _: table("age,m\n" + "".join(f"{i},5\n" for i in range(151))),
    "AGES asap": lambda _: asap("2 1 151 2 1 1"),
    "AGES lowestoft": lambda folder: stock(folder, cn_dat=matrix_text("1", 3, ages="0 150")),
    "SERIES asap": lambda _: asap("2 1 2 2 1 201"),
    "SERIES lowestoft": lambda folder: stock(folder, survey_dat="t\n101\n" + SURVEY * 201),
    "YAML_BYTES": lambda _: parse_yaml("#" * 250_001, "y"),
    "YAML_DEPTH": lambda _: parse_yaml("- " * 100_000, "y"),
    "YAML_DEPTH aliases": lambda _: parse_yaml(
        f"a: &a {'[' * 20}{']' * 20}\nb: {'[' * 20}*a{']' * 20}", "y"
    ),
    "YAML_ALIASES": lambda _: parse_yaml("- &a 1\n" + "- *a\n" * 501, "y"),
    "YAML_VALUES": lambda _: laughs("1", 20),
    "YAML_VALUES long text": lambda _: laughs("x" * 100_000, 4),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the memory cap needs Linux")
    folders = [str(Path(__file__).parents[1]), *sys.path]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, __file__, str(tmp_path_factory.mktemp("limits"))]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit_is_refused(messages, case):
    message = messages.get(case, "accepted")
    assert "limit" in message
    assert str(getattr(limits, case.split()[0])) in message.replace(",", "")


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000, 2_000_000_000))
    found = {}
    for case, attempt in CASES.items():
        (folder := Path(sys.argv[1]) / case).mkdir()
        try:
            attempt(folder)
        except InputError as error:
            found[case] = str(error)
    print(json.dumps(found))
