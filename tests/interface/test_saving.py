"""Saving loses neither the user's files, nor the old results, nor the new."""

import contextlib
import errno
import itertools
import json
import os
import re
import shutil
import stat
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import scam
from scam import report, saving
from scam.errors import ReportError, WriteError
from scam.folders import folder_contents, write_new_files
from scam.results import lock, writing
from scam.results.folder import checkpoint_folder

NOBODY = 65534


def run(name):
    """Small results, each of whose files holds the run's name."""
    tables = {table: pd.DataFrame({"run": [name]}) for table in ("runs", f"only_{name}")}
    inputs = dict.fromkeys(("config.yaml", "data/catch.csv"), f"{name}\n".encode())
    summary = {"format": 1, "name": name, "converged": True, "warnings": []}
    return scam.Results(summary, tables, inputs=inputs)


def save(name, folder):
    return run(name).save(folder, report=False)


def name_of(folder):
    return scam.open_results(folder).summary["name"]


def kept_in(message):
    return Path(re.search(r"kept in ([^\s;,]+)", str(message))[1])


def entries(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def folder(tmp_path):
    return save("OLD", tmp_path / "results")


@pytest.fixture
def spare(tmp_path_factory, monkeypatch):
    """Stands for the system's folder of temporary files."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("spare")))


@pytest.fixture
def home():
    """A folder that any user can reach, which pytest's are not."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        name_of(save("OLD", Path(name) / "first"))  # Another user may be unable to import.
        yield Path(name)


@contextlib.contextmanager
def ordinary_user():
    """Permissions do not bind root."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


def test_the_folder_and_the_users_files_stay_as_they_are(folder, monkeypatch):
    (folder / ".git" / "refs").mkdir(parents=True)
    (folder / "inputs" / "notes.txt").write_text("mine")
    (folder / "report.html").write_text("my own page")
    (folder / "link").symlink_to("nowhere")
    (folder / "runs.csv").chmod(0o600)
    folder.chmod(0o2700)
    monkeypatch.chdir(folder)
    mine = [folder / name for name in (".", ".git/refs", "inputs/notes.txt", "report.html", "link")]
    before = [path.lstat()[:2] for path in mine]  # the mode and the inode
    with (folder / "run.log").open("w") as log:
        save("NEW", Path())
        log.write("done")
    assert [path.lstat()[:2] for path in mine] == before
    assert (folder / "run.log").read_text() == "done"
    assert stat.S_IMODE((folder / "runs.csv").stat().st_mode) == 0o600
    assert name_of(folder) == "NEW" and not (folder / "only_OLD.csv").exists()
    assert entries(folder.parent) == ["results"] and not list(folder.glob(".saving*"))


def test_a_first_run_may_find_its_log_and_a_repository(tmp_path):
    (tmp_path / ".git").mkdir()
    (tmp_path / "run.log").write_text("starting")
    (tmp_path / "printed.txt").touch()
    assert name_of(save("NEW", tmp_path)) == "NEW"


def test_a_link_to_the_folder_stays_a_link(folder):
    folder.with_name("latest").symlink_to(folder)
    assert save("NEW", folder.with_name("latest")).is_symlink() and name_of(folder) == "NEW"


def test_a_users_file_with_a_results_name_is_renamed_and_named(folder, tmp_path):
    (folder / "only_NEW.csv").write_text("mine")
    (folder / "earlier_only_NEW.csv").write_text("mine too")
    (folder / "inputs").rename(tmp_path / "my_inputs")
    (folder / "inputs").symlink_to(tmp_path / "my_inputs")
    with pytest.warns(UserWarning, match="only_NEW.csv is now earlier_earlier_only_NEW.csv"):
        save("NEW", folder)
    assert (folder / "earlier_earlier_only_NEW.csv").read_text() == "mine"
    assert (folder / "earlier_only_NEW.csv").read_text() == "mine too"
    assert (folder / "earlier_inputs" / "config.yaml").read_text() == "OLD\n"
    assert name_of(folder) == "NEW"


def test_a_result_that_the_user_edited_is_kept_under_another_name(folder):
    (folder / "only_OLD.csv").write_text("run,mine\nOLD,1\n")
    with pytest.warns(UserWarning, match="is now earlier_only_OLD.csv"):
        save("NEW", folder)
    assert (folder / "earlier_only_OLD.csv").read_text() == "run,mine\nOLD,1\n"
    assert name_of(folder) == "NEW" and not (folder / "only_OLD.csv").exists()


def test_a_summary_cannot_claim_files_outside_its_folder(folder, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    summary = json.loads((folder / "summary.json").read_text())
    summary["files"] += ["../mine.txt", str(tmp_path / "mine.txt")]
    (folder / "summary.json").write_text(json.dumps(summary))
    save("NEW", folder)
    assert (tmp_path / "mine.txt").read_text() == "mine"


class Killed(BaseException):
    pass


@contextlib.contextmanager
def failing(error, when):
    """Raises ``error`` for each change to a folder whose number, from 0, satisfies ``when``."""
    count, failed = itertools.count(), []

    def guarded(function):
        def change(*arguments, **options):
            if when(next(count)):
                failed.append(True)
                raise error
            return function(*arguments, **options)

        return change

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir", "utime"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield failed


def runs_shown(folder):
    shown = [data for name, data in folder_contents(folder).items() if not name.startswith(".")]
    return {name for name in ("OLD", "NEW") if any(name.encode() in data for data in shown)}


@pytest.mark.parametrize("first", [False, True], ids=["rerun", "first run"])
def test_a_kill_at_any_step_leaves_one_run(tmp_path, first):
    found = set()
    for step in itertools.count():
        folder = tmp_path / str(step)
        folder.mkdir() if first else save("OLD", folder)
        with (
            failing(Killed, lambda at, step=step: at >= step) as failed,
            contextlib.suppress(Killed),
        ):
            save("NEW", folder)
        if not failed:
            break
        assert len(runs_shown(folder)) <= 1
        if runs_shown(folder) or not first:
            found.add(name := name_of(folder))
            assert runs_shown(folder) == {name}
        assert name_of(save("NEXT", folder)) == "NEXT"
        assert not runs_shown(folder) and not list(folder.glob(".saving*"))
    assert found == ({"NEW"} if first else {"OLD", "NEW"})


@pytest.mark.parametrize("lasting", [False, True], ids=["once", "from then on"])
def test_a_refusal_at_any_step_loses_neither_run(tmp_path, spare, lasting):
    refusal, kept = PermissionError(errno.EACCES, "Access is denied"), 0
    for step in itertools.count():
        folder, message = save("OLD", tmp_path / str(step)), ""
        with failing(refusal, lambda at, s=step: at >= s if lasting else at == s) as failed:
            try:
                save("NEW", folder)
            except WriteError as error:
                message = str(error)
        if not failed:
            break
        if "as they were" in message:
            kept += 1
            assert (name_of(folder), name_of(kept_in(message))) == ("OLD", "NEW")
        else:
            assert name_of(folder) == ("OLD" if "cannot be written" in message else "NEW")
    assert kept


def test_a_file_open_in_a_spreadsheet_keeps_the_new_results(folder, monkeypatch):
    def as_on_windows(source, target):
        if Path(source) == folder / "runs.csv":
            raise PermissionError(errno.EACCES, "It is being used by another process", str(source))
        rename(source, target)

    before, rename = folder_contents(folder), os.rename
    with monkeypatch.context() as patch, pytest.raises(WriteError, match="runs.csv") as caught:
        patch.setattr(os, "rename", as_on_windows)
        save("NEW", folder)
    assert before.items() <= folder_contents(folder).items()
    save("NEXT", folder)
    assert name_of(kept_in(caught.value)) == "NEW"


def test_runs_that_save_at_once_take_turns(tmp_path):
    def save_and_open(name):
        results = scam.open_results(save(name, tmp_path / "results"))
        return results.summary["name"] == results["runs"]["run"][0]

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(save_and_open, "ABCDEFGH"))
    assert len(list((tmp_path / "results").glob("only_*"))) == 1


def test_a_folder_that_stays_held_keeps_the_new_results(folder, monkeypatch):
    monkeypatch.setattr(lock, "_SECONDS_TO_WAIT", 0.1)
    with lock.turn_at(folder), pytest.raises(WriteError) as caught:
        save("NEW", folder)
    assert (name_of(folder), name_of(kept_in(caught.value))) == ("OLD", "NEW")


def test_what_release_0_1_left_neither_blocks_a_run_nor_comes_back(folder):
    previous = Path(shutil.copytree(folder, folder.with_name(".results.previous")))
    (previous / "notes.txt").write_text("mine")
    shutil.rmtree(save("NEW", folder))
    assert entries(previous) == ["notes.txt"]
    with pytest.raises(scam.InputError, match="no summary.json"):
        scam.open_results(folder)
    assert name_of(save("NEXT", folder)) == "NEXT"


def test_a_folder_in_a_closed_one_takes_results_and_checkpoints(home):
    with ordinary_user():
        mine = home / "group" / "mine"
        mine.mkdir(parents=True)
        mine.parent.chmod(0o555)
        (checkpoint_folder(mine) / "jitter").mkdir(parents=True)
        (save("OLD", mine) / "final").mkdir()
        (mine / "final" / "notes.txt").write_text("mine")
        (mine / "final").chmod(0o555)
        assert [name_of(save(name, mine)) for name in ("NEW", "NEXT")] == ["NEW", "NEXT"]
        mine.chmod(0o555)
        assert name_of(mine) == "NEXT"


@pytest.mark.parametrize(
    ("closed", "mode", "output"),
    [
        ("results", 0o555, "results"),
        ("results", 0o555, "results/new/deeper"),
        ("results", 0o000, "results"),
        ("results/inputs/data", 0o555, "results"),
        ("results", 0o755, "results/runs.csv/new"),
        ("results", 0o755, "new/" + "long" * 100),
    ],
    ids=["read-only", "in one", "closed", "inputs", "in a file", "name too long"],
)
def test_a_place_that_cannot_be_written_is_refused_before_the_fit(
    toy, home, monkeypatch, closed, mode, output
):
    monkeypatch.setattr("scam.fitting.fit.fit", lambda _: pytest.fail("it was fitted"))
    start = scam.run
    with ordinary_user():
        save("OLD", home / "results")
        (home / closed).chmod(mode)
        with pytest.raises(scam.InputError, match="cannot be written to.*another folder"):
            start(toy, home / output)
    assert entries(home) == ["first", "results"]


def test_a_full_disk_sends_a_runs_results_elsewhere(folder, spare, monkeypatch):
    def full_here(path, data):
        if path.is_relative_to(folder) and data == b"NEW\n":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    before, write = folder_contents(folder), Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", full_here)
    with pytest.raises(WriteError, match="No space left") as caught:
        writing.save(run("NEW"), folder, {}, only_copy=True)
    assert folder_contents(folder) == before and name_of(kept_in(caught.value)) == "NEW"
    with pytest.raises(WriteError, match="nothing was written"):
        write_new_files(folder / "new", {"config.yaml": b"a", "data/catch.csv": b"NEW\n"})
    assert not (folder / "new").exists()


def test_a_place_taken_during_the_fit_loses_no_results(toy, toy_fit, tmp_path, spare, monkeypatch):
    def fit(_):
        (tmp_path / "results").write_text("mine")
        return toy_fit

    monkeypatch.setattr("scam.fitting.fit.fit", fit)
    with pytest.raises(WriteError, match="is a file") as caught:
        scam.run(toy, tmp_path / "results", report=False)
    assert scam.open_results(kept_in(caught.value)).converged


@pytest.mark.parametrize(
    ("error", "raised"), [(ValueError, ReportError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_report_that_fails_loses_no_results(folder, monkeypatch, error, raised):
    def broken(_):
        raise error

    monkeypatch.setattr(report, "render_page", broken)
    with pytest.raises(raised, match="results are saved"):
        saving.save_with_report(run("NEW"), folder)
    assert name_of(folder) == "NEW"


def test_a_page_never_stands_beside_another_runs_results(toy, tmp_path, monkeypatch):
    results = scam.Results.of(toy)
    folder = results.save(tmp_path / "results", report=False)
    page = report.write_report([folder])
    results.save(folder, report=False)
    assert not page.exists()
    monkeypatch.setattr(report.page, "render_page", lambda _: str(save("NEW", folder)))
    with pytest.raises(scam.InputError, match="another run saved here"):
        report.write_report([folder])
    assert not page.exists()


def test_an_example_written_again_touches_nothing(tmp_path):
    before = (write_new_files(tmp_path, {"a.csv": b"a"}) / "a.csv").stat()
    after = (write_new_files(tmp_path, {"a.csv": b"a", "b.csv": b"b"}) / "a.csv").stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    (tmp_path / "c.csv").symlink_to("gone")
    with pytest.raises(scam.InputError, match="c.csv exists"):
        write_new_files(tmp_path, {"c.csv": b"c"})
