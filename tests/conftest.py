import os
from pathlib import Path
from types import SimpleNamespace

import pytest
import state_space_stock
import varying_stock
from stocks import write_stock

import scam


@pytest.fixture(scope="session")
def reference():
    """The folder of third-party data, which is read in place and never committed."""
    folder = os.environ.get("SCAM_REFERENCE_DATA")
    if not folder:
        message = "set SCAM_REFERENCE_DATA to the folder of third-party reference data"
        (pytest.fail if os.environ.get("SCAM_REQUIRE_ALL_TESTS") else pytest.skip)(message)
    assert Path(folder).is_dir(), f"SCAM_REFERENCE_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def format_faults(reference):
    """Third-party files that once were misread, kept beside the reference data."""
    return reference.parent / "faults" / "formats"


@pytest.fixture(scope="session")
def toy_path(tmp_path_factory):
    """The YAML of the toy stock in stocks.py. Do not write beside it."""
    return write_stock(tmp_path_factory.mktemp("toy"))


@pytest.fixture(scope="session")
def toy(toy_path):
    return scam.load(toy_path)


@pytest.fixture(scope="session")
def toy_fit(toy):
    return scam.fit(toy)


@pytest.fixture(scope="session")
def published_path(reference, tmp_path_factory):
    """The YAML of the published 2007 run."""
    source = reference / "gulf_menhaden_2007" / "gm_menhaden.dat"
    return scam.write_example("gulf-menhaden-2007", tmp_path_factory.mktemp("2007"), source=source)


@pytest.fixture(scope="session")
def published_fit(published_path):
    return scam.fit(published_path)


@pytest.fixture
def command(capsys):
    """Runs ``scam`` in this process, and gives its exit status and what it printed."""
    from scam.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=printed.out, err=printed.err)

    return run


@pytest.fixture(scope="session")
def state_space(tmp_path_factory):
    """The toy stock in state_space_stock.py."""
    return scam.load(state_space_stock.write_stock(tmp_path_factory.mktemp("state_space")))


@pytest.fixture(scope="session")
def state_space_fit(state_space):
    return scam.fit(state_space)


@pytest.fixture(scope="session")
def varying(tmp_path_factory):
    """The toy stock in varying_stock.py."""
    return scam.load(varying_stock.write_stock(tmp_path_factory.mktemp("varying")))


@pytest.fixture(scope="session")
def varying_fit(varying):
    return scam.fit(varying)
