"""A damaged results file is named, and one that was only saved again still opens."""

import json
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import scam

RELEASED = Path(__file__).parents[1] / "fixtures" / "format_1"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The released folder's results, saved by this code."""
    return scam.open_results(RELEASED).save(tmp_path_factory.mktemp("saved"), report=False)


@pytest.fixture
def new(recorded, tmp_path):
    return Path(shutil.copytree(recorded, tmp_path / "new"))


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "old"))


@pytest.fixture(params=["new", "old"])
def either(request):
    return request.getfixturevalue(request.param)


def change(path, how):
    path.write_bytes(how(path.read_bytes()))


def without_last_rows(count):
    return lambda data: b"".join(data.splitlines(keepends=True)[:-count])


def named(folder):
    with pytest.raises(scam.InputError) as caught:
        scam.open_results(folder)
    return {
        Path(text.split(": ")[0]).relative_to(folder).as_posix() for text in caught.value.problems
    }


def files_of(folder):
    return set(json.loads((folder / "summary.json").read_text())["files"])


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-3], lambda b: b[:-20] + bytes(20)],
    ids=["empty", "last bytes gone", "zeros"],
)
def test_each_damaged_file_is_named(either, damage):
    # Nothing tells the zeros in a released netCDF file from numbers.
    is_cut = len(damage(bytes(100))) < 100
    files = {name for name in files_of(either) if is_cut or not name.endswith(".nc")}
    for name in files:
        change(either / name, damage)
    assert named(either) == files


@pytest.mark.parametrize(
    "damage",
    [without_last_rows(1), lambda b: b[:-2] + bytes([b[-2] ^ 1]) + b[-1:] + b[-40:]],
    ids=["at a row's end", "more after the end"],
)
def test_the_record_shows_what_the_form_does_not(new, damage):
    files = files_of(new) - {"inputs/config.yaml"}
    for name in files:
        change(new / name, damage)
    assert named(new) == files


def test_an_edited_yaml_opens_and_outlives_the_next_run(either):
    results = scam.open_results(either)
    change(either / "inputs/config.yaml", lambda data: data + b"# mine\n")
    with pytest.warns(UserWarning, match="config.yaml: .*changed or damaged"):
        scam.open_results(either)
    with pytest.warns(UserWarning, match="is now earlier_config.yaml"):
        results.save(either, report=False)
    assert (either / "inputs/earlier_config.yaml").read_text().endswith("# mine\n")
    assert scam.open_results(either).inputs == results.inputs


@pytest.mark.parametrize(
    ("name", "rows"),
    [("timeseries", 1), ("timeseries", 100), ("reference_points", 1), ("parameters", 25)],
)
def test_released_tables_cut_at_a_rows_end_are_named(old, name, rows):
    change(old / f"{name}.csv", without_last_rows(rows))
    assert named(old) == {f"{name}.csv"}


@pytest.mark.parametrize(
    "edit",
    [
        lambda t: t.assign(estimate=t["estimate"] + 0.001 * (t.index == 0)),
        lambda t: t.assign(se=t["se"].mask(t.index == 7)),
        lambda t: t.sort_values(["year", "quantity"]),
        lambda t: t.replace("recruits", "recruit"),
        lambda t: t.drop(columns="upper"),
    ],
    ids=["one F", "blank", "sorted", "text", "column"],
)
def test_changed_values_are_named(new, edit):
    edit(pd.read_csv(new / "timeseries.csv")).to_csv(new / "timeseries.csv", index=False)
    assert named(new) == {"timeseries.csv"}


def test_other_line_ends_are_no_damage(either):
    for name in ("summary.json", *files_of(either)):
        if not name.endswith(".nc"):
            change(either / name, lambda data: data.replace(b"\n", b"\r\n"))
    with warnings.catch_warnings(action="error", category=UserWarning):
        opened = scam.open_results(either)
    pd.testing.assert_frame_equal(opened.timeseries, scam.open_results(RELEASED).timeseries)


@pytest.mark.parametrize(
    "options",
    [
        {"index": False, "float_format": "%.7G", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
        {"float_format": "%.15g"},
    ],
    ids=["as a spreadsheet", "with row names"],
)
def test_tables_saved_again_open_with_one_warning(new, options):
    for path in new.glob("*.csv"):
        pd.read_csv(path).replace({True: "TRUE"}).to_csv(path, **options)
    with pytest.warns(UserWarning, match="timeseries.csv.*saved again") as caught:
        opened = scam.open_results(new)
    assert len(caught) == 1
    assert opened["runs"]["objective"][0] == pytest.approx(89.169735494559, rel=1e-6)


def test_a_changed_summary_and_a_released_folders_changed_input_are_named(new, old):
    change(new / "summary.json", lambda data: data.replace(b"89.1697", b"89.1698"))
    change(old / "inputs/data/survey.csv", without_last_rows(1))
    for folder, name in ((new, "summary.json"), (old, "survey.csv")):
        with pytest.warns(UserWarning, match=f"{name}: .*changed or damaged"):
            scam.open_results(folder)


def test_a_damaged_summary_gets_a_remedy_that_works(new):
    results = scam.open_results(new)
    change(new / "summary.json", lambda data: data[:900])
    for attempt in (scam.open_results, lambda folder: results.save(folder, report=False)):
        with pytest.raises(scam.InputError, match="summary.json.*damaged.*into a new folder"):
            attempt(new)
