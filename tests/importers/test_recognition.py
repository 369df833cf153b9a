"""Each format knows its own sources, and whatever else is given is refused with its true cause."""

import sys
from types import SimpleNamespace

import pytest
from reader_samples import SURVEYS, asap_text, matrix_text, write_stock

import scam
from scam.errors import InputError
from scam.importers import FORMATS, asap, lowestoft

ASAP4 = "# Years\n2\n# First\n2001\n# Ages\n3\n# Fleets\n1\n# Indices\n2\n" + "0.4 0.3 0.2\n" * 2
SHIFTED = asap_text(phases="1 2 3 4 5 6 7")


def refusal(source, tmp_path):
    with pytest.raises(InputError) as error:
        scam.import_stock(source, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    return str(error.value)


@pytest.mark.parametrize(
    ("name", "text", "formats"),
    [
        ("a.dat", asap_text(), [asap]),
        ("a.dat", SHIFTED, [asap]),
        ("unnamed.txt", asap_text().partition("\n")[2], [asap]),
        ("a.dat", ASAP4, []),
        ("cn.dat", matrix_text(), []),
    ],
)
def test_a_format_detects_its_own_sources_alone(tmp_path, name, text, formats):
    (tmp_path / name).write_text(text)
    assert [one for one in (asap, lowestoft) if one.detect(tmp_path / name)] == formats
    assert [one for one in (asap, lowestoft) if one.detect(tmp_path)] == [lowestoft] * (
        name == "cn.dat"
    )


def test_a_new_format_needs_only_to_be_listed(tmp_path, monkeypatch):
    (stock := tmp_path / "stock").mkdir()
    (source := tmp_path / "a.link").write_text(str(write_stock(stock, mo_dat=matrix_text("1", 3))))
    link = SimpleNamespace(
        detect=lambda path: path.suffix == ".link",
        convert=lambda path, draft: lowestoft.convert(tmp_path / path.read_text(), draft),
    )
    assert "does not start as an ASAP3 input does" in refusal(source, tmp_path)
    monkeypatch.setitem(sys.modules, "scam.importers.link", link)
    monkeypatch.setattr("scam.importers.FORMATS", (*FORMATS, "link"))
    assert scam.load(scam.import_stock(source, tmp_path / "out").config).config.name == "stock"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.dat", "# ASAP VERSION 4.0\n" + ASAP4, "is an ASAP4 file .* Only version 3"),
        ("a.dat", "\ufeff#asap version 4\r\n2 2001 3 1 2\r\n1 1 1", "is an ASAP4 file"),
        ("a.dat", ASAP4, "as an ASAP4 file does.* Only version 3"),
        ("a.dat", "# ASAP VERSION 2.0\n2 2001 3 1 1 2\n", "is an ASAP2 file"),
        ("a.dat", SHIFTED.partition("\n")[2], "line .* does not name its version"),
        ("a.rdat", 'structure(list(\ninfo = structure(list(\nprogram = "ASAP3"),', "ASAP's output"),
        ("a.par", "# Number of parameters = 3\n# sel_params[1]:\n0.1\n", "file of estimates"),
        ("a.std", " index name value std dev\n 1 q 1 2\n", "standard errors"),
        ("data.ss", "#V3.30.22.1;_safe\n1971 #_StartYr\n", "a Stock Synthesis file"),
        ("data.dat", "#C data\n1971 #_StartYr\n2001\n", "a Stock Synthesis file"),
        ("run.dat", "VPA/ADAPT V 3.0\n##\nMODEL ID\n", "VPA/ADAPT"),
        ("config.txt", "# mine\nformat: 1\nname: x\n", "give it to `scam run`"),
        ("other.yml", "a: 1\n", "is a YAML file"),
        ("catch.csv", "year,1,2\n2001,3,4\n", "is a table"),
        ("catch.xlsx", "PK\x03\x04", "is a workbook"),
        ("stock.RData", "\x1f", "is an R data file"),
        ("cn.dat", matrix_text(), "one file of a Lowestoft set; give its whole folder"),
        ("fleet.txt", SURVEYS, "one file of a Lowestoft set"),
        ("index.txt", "T\n1\n" + "cn.dat\n" * 6, "one file of a Lowestoft set"),
        ("notes.txt", "Some words", "does not start as an ASAP3 input does"),
    ],
)
def test_other_files_are_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        scam.import_stock(tmp_path / name, tmp_path / "out")


def test_a_damaged_asap3_file_keeps_its_own_message(tmp_path):
    (tmp_path / "a.dat").write_text(asap_text(sizes="2 2001 2 2 1"))
    message = refusal(tmp_path / "a.dat", tmp_path)
    assert "number of indices: is 0.2" in message and "ASAP4" not in message


def test_a_real_asap4_file(format_faults, tmp_path):
    message = refusal(format_faults / "asap4-not-named" / "asap4.dat", tmp_path)
    assert "is an ASAP4 file" in message and "number of indices" not in message


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("run.dat", asap_text(), "has an ASAP3 input; give the file itself"),
        ("starter.ss", "#V3.30\n", "starter.ss is a Stock Synthesis file"),
        ("numbers.dat", matrix_text(), "their names do not say what they hold"),
        ("notes.txt", "words", "has no Lowestoft files, which have names like"),
    ],
)
def test_other_folders_are_named(tmp_path, name, text, cause):
    (folder := tmp_path / "given").mkdir()
    (folder / name).write_text(text)
    assert cause in refusal(folder, tmp_path)


def test_the_folder_above_a_stock_points_to_it(tmp_path):
    (inner := tmp_path / "given" / "data").mkdir(parents=True)
    write_stock(inner)
    assert f"{inner} has; give that folder" in refusal(inner.parent, tmp_path)
