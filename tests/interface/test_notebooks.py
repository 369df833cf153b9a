"""Each notebook runs from top to bottom, offline."""

from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))

# Moves the sliders as a reader would, and counts what that compiles.
MOVE_THE_SLIDERS = """
events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
refits = fitted.cache_info().misses
for control, value in zip(sliders.values(), [60, 30, 0.7, 0.9, 1.5], strict=True):
    before = bytes(picture.value)
    control.value = value
    assert bytes(picture.value) != before, control.description
assert fitted.cache_info().misses == refits + 1 and fitted(0.9).converged
assert not [event for event in events if "backend_compile" in event], events
"""


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    if "reference-points" in path.name:
        notebook.cells.append(nbformat.v4.new_code_cell(MOVE_THE_SLIDERS))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
