"""Every failure of the command gets one line and its own status, and none of them is 1."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import jax
import pytest
import typer

from scam import exits, runner
from scam.cautions import minor
from scam.errors import ClusterError, WriteError


def import_cut_short():
    error = ImportError("initialization failed")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 3, "disk is full"),
        (OSError(errno.EDQUOT, "Disk quota exceeded"), 3, "quota"),
        (WriteError("kept in there"), 3, "kept in there"),
        (ClusterError("the cluster was lost"), 4, "cluster"),
        (MemoryError(), 5, "out of memory"),
        (jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: 8 bytes"), 5, "out of memory"),
        (KeyError("a\nb"), 6, "SCAM_TRACEBACK=1"),
        (ValueError("a\nb"), 6, "ValueError: a b"),
        (EOFError(), 6, "EOFError"),
        (KeyboardInterrupt(), 130, "Interrupted"),
        (typer.Abort(), 130, "Interrupted"),
        (import_cut_short(), 130, "Interrupted"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), 141, "reading the output"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_failure_gets_a_line_and_a_status(toy_path, command, monkeypatch, error, status, words):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(runner, "run", fail)
    done = command("run", toy_path)
    assert done.status == status and words in done.err and done.err.count("\n") == 1
    monkeypatch.setenv("SCAM_TRACEBACK", "1")
    done = command("run", toy_path)
    assert done.status == status and "in fail" in done.err


@pytest.mark.parametrize("argument", ["--help", "--version", "schema"])
def test_a_closed_pipe(argument):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        done = subprocess.run(
            [sys.executable, "-m", "scam", argument], stdout=pipe, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 141 and done.stderr.count("\n") == 1


def test_progress_that_cannot_be_shown_stops_nothing(monkeypatch):
    from scam.fitting.refits.batch import progress_bar

    class Closed:
        def write(self, text=""):
            tried.append(text)
            raise BrokenPipeError

        flush = write

    tried = []
    monkeypatch.setattr(sys, "stderr", Closed())
    with progress_bar("jitter", 2, 1, True) as advance:
        advance(1)
    assert "2/2" in "".join(tried)


def test_check_ranks_warnings_and_has_those_of_classical_sections(toy_path, command, monkeypatch):
    monkeypatch.setattr(runner, "check_sections", lambda _: (minor("small"), "grave"))
    monkeypatch.setattr(runner, "_chosen", lambda *_: ["vpa", "fit"])
    assert "Warning: grave\nNote: small\n" in command("check", toy_path).out


def test_the_manual_lists_every_status():
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    assert [status for status in exits.Status if f"\n| {status.value} |" not in manual] == []
