"""The compile cache never runs another version's program, and mends itself."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import scam

# A program that takes its factor from a module two folders down, imported only when it is traced.
PROGRAM = """
def scaled(static, x):
    from scam.added.deeper.factor import FACTOR
    return FACTOR * x
"""
START = """
import os, pathlib, scam
factor = pathlib.Path("scam/added/deeper/factor.py")
def version():
    from scam.imported_code import code_version
    return code_version()
def result():
    import numpy
    from scam.added.program import scaled
    from scam.estimation.runtime import compiled
    return compiled.call(scaled, None, numpy.array(10.0))
"""


@pytest.fixture
def python(tmp_path):
    """Runs code in a new process, on a copy of the package and with a cache of its own."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(scam.__file__).parent, tmp_path / "scam", ignore=ignored)
    (tmp_path / "scam/added/deeper").mkdir(parents=True)
    (tmp_path / "scam/added/program.py").write_text(PROGRAM)
    (tmp_path / "scam/added/deeper/factor.py").write_text("FACTOR = 2")
    environment = {**os.environ, "SCAM_CACHE_DIR": str(tmp_path / "cache")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(code):
        done = subprocess.run(
            [sys.executable, "-c", START + code],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return run


def test_code_changed_under_an_open_process_is_never_filed_as_another_version(python, tmp_path):
    edit = "factor.write_text('FACTOR = 3.0');"
    assert python(f"import scam.added.deeper.factor; {edit} print(result())") == "20.0"
    assert python("print(result())") == "30.0"
    # The other way round: the process imports the new code, and must not be given the old.
    assert python("factor.write_text('FACTOR = 4.00'); print(result())") == "40.0"
    assert python("print(result())") == "40.0"
    assert len(list((tmp_path / "cache/traced").iterdir())) == 2


@pytest.mark.parametrize(
    "change",
    [
        "factor.write_text('FACTOR = 3'); factor.write_text('FACTOR = 2')",
        "was = factor.stat(); factor.write_text('FACTOR = 3');"
        "os.utime(factor, ns=(was.st_atime_ns, was.st_mtime_ns))",
        "factor.unlink()",
        "factor.with_name('more.py').touch()",
    ],
    ids=["and back", "same size and time", "removed", "added"],
)
def test_a_process_whose_files_change_has_no_version(python, change):
    assert python(f"assert version(); {change}; print(version())") == "None"


def test_what_is_not_code_leaves_the_version(python):
    change = "factor.chmod(0o600); factor.with_name('.#factor.py').symlink_to('gone')"
    assert python(f"{change}; print(version())") == python("print(version())") != "None"


def test_old_bytecode_is_not_taken_for_the_new_source(python, tmp_path):
    folder = tmp_path / "scam/added/deeper"
    show = "from scam.added.deeper.factor import FACTOR; print(FACTOR, version())"
    os.utime(folder / "factor.py", (1e9, 1e9))
    python(show)
    os.utime(next(folder.glob("__pycache__/*")), (1e9, 1e9 + 0.1))
    (folder / "factor.py").write_text("FACTOR = 3")
    os.utime(folder / "factor.py", (1e9, 1e9 + 0.2))
    old = python(show).split()
    shutil.rmtree(folder / "__pycache__")
    new = python(show).split()
    assert (old[0], new[0]) == ("2", "3") and old[1] != new[1]


def test_damaged_entries_are_replaced_once_and_quietly(python, tmp_path):
    def written():
        return [(path.stat().st_ino, path.stat().st_mtime_ns) for path in entries]

    python("result()")
    entries = sorted(path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    assert {path.parent.name for path in entries} == {"traced", "compiled"}
    for path in entries:
        path.write_bytes(path.read_bytes()[:100])
    assert python("print(result())") == "20.0"
    assert all(path.stat().st_size > 100 for path in entries)
    mended = written()
    assert python("print(result())") == "20.0" and written() == mended


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-1], lambda b: bytes(len(b)), lambda b: b"X" + b[1:]],
    ids=["empty", "cut", "zeros", "one byte"],
)
def test_a_damaged_entry_counts_as_absent(tmp_path, damage):
    from scam.estimation.runtime.cache import Store

    store = Store(tmp_path)
    store.put("key", b"program")
    (tmp_path / "key").write_bytes(damage((tmp_path / "key").read_bytes()))
    assert store.get("key") is None
    store.put("key", b"program")
    assert store.get("key") == b"program"
