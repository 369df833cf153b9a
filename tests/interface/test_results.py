"""The command line's runs, and the folders that they write."""

import csv
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import stocks
from pytest import approx
from stocks import toy_config, write_stock

import scam
from scam.folders import folder_contents
from scam.results import netcdf

SAVED = Path(__file__).parents[1] / "fixtures" / "format_1"


@pytest.fixture
def saved(toy_fit, tmp_path):
    return scam.Results.of(toy_fit).save(tmp_path / "results", report=False)


def test_a_run_writes_the_documented_folder(toy_path, toy_fit, tmp_path, command):
    done = command("run", toy_path, "-o", tmp_path, "--no-report")
    assert done.status == 0 and "Spawning biomass in 2020" in done.out and " t\n" in done.out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["converged"], summary["warnings"]) == (1, True, [])
    assert {"objective", "max_gradient", "components", "versions", "seed", "checksums"} <= set(
        summary
    )
    for name, header in {
        "timeseries": "year,quantity,estimate,se,lower,upper\n",
        "reference_points": "quantity,estimate,se,lower,upper,note\n",
        "runs": "run,analysis,converged,objective,terminal_year,f_target,f_limit,f_terminal,"
        "spawning_target,spawning_limit,spawning_terminal,note\n",
        "estimates": "analysis,quantity,estimate,se,case,unit\n",
    }.items():
        assert (tmp_path / f"{name}.csv").read_text().startswith(header)
    results = scam.open_results(tmp_path)
    for name, table in toy_fit.tables.items():
        pd.testing.assert_frame_equal(results[name], table, check_dtype=False, check_exact=True)
    import xarray

    for dataset in (xarray.load_dataset(tmp_path / "model.nc"), results.dataset()):
        recruits = results.timeseries.query("quantity == 'recruits'")["estimate"]
        assert dataset["numbers"].sel(age=1).values.tolist() == recruits.tolist()
        assert dataset["covariance"].shape == (46, 46)


def test_the_saved_inputs_rerun_alone(tmp_path, command):
    files, config = stocks.tables(stocks.simulate()), toy_config()
    write_stock(tmp_path / "elsewhere", files=stocks.tables(stocks.simulate(seed=2)))
    config["sensitivities"] = {"other": {"indices.survey.file": "../elsewhere/survey.csv"}}
    path = write_stock(tmp_path / "stock", config, files)
    first = command(
        "run",
        path,
        "-o",
        tmp_path / "a",
        "--no-report",
        "--only",
        "fit",
        "--set",
        "years.last=2018",
    )
    expected = scam.run(scam.load(path, {"years.last": 2018}), progress=False)["runs"]
    for folder in ("elsewhere", "stock"):
        shutil.rmtree(tmp_path / folder)
    again = command(
        "run", tmp_path / "a" / "inputs" / "config.yaml", "-o", tmp_path / "a", "--no-report"
    )
    runs = scam.open_results(tmp_path / "a")["runs"]
    assert (first.status, again.status) == (0, 0)
    assert runs["terminal_year"].tolist() == [2018, 2018]
    assert runs["objective"].tolist() == expected["objective"].tolist()


def test_a_fit_that_fails_exits_1_and_is_marked(toy_path, tmp_path, command):
    stop = "estimation={maximum_iterations: 1, search: direct, gradient_tolerance: 1e-300}"
    done = command(
        "run",
        toy_path,
        "-o",
        tmp_path,
        "--no-report",
        "--set",
        stop,
        "--set",
        "bootstrap.replicates=5",
    )
    results = scam.open_results(tmp_path)
    assert done.status == 1 and "DID NOT CONVERGE" in done.out
    assert results.converged is False and results.timeseries["se"].isna().all()
    assert "bootstrap was not run" in results.summary["warnings"][-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "years.lats=2000"], "did you mean last?"),
        (["--set", "years.last"], "write KEY=VALUE"),
        (["--set", "years.last=[1"], "--set years.last"),
        (["--only", "fits"], "did you mean fit?"),
        (["--only", "jitter"], "no such section"),
        (["--workers", "0"], "from 1 to"),
    ],
)
def test_bad_input_exits_2_and_leaves_results_whole(toy_path, saved, command, arguments, words):
    before = folder_contents(saved)
    done = command("run", toy_path, "-o", saved, *arguments)
    assert done.status == 2 and words in done.err and done.err.count("Error") == 1
    assert folder_contents(saved) == before


def test_a_failed_write_leaves_results_whole(toy_fit, saved, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    before = folder_contents(saved.parent)
    monkeypatch.setattr(netcdf, "write_arrays", full_disk)
    with pytest.raises(scam.InputError, match="No space left"):
        scam.Results.of(toy_fit).save(saved, report=False)
    assert folder_contents(saved.parent) == before


def test_results_are_of_the_public_type_however_they_come(toy_fit, saved):
    assert type(scam.Results.of(toy_fit)) is type(scam.open_results(saved)) is scam.Results


def test_results_set_aside_by_a_killed_run_come_back(saved):
    saved.rename(saved.with_name(".results.previous"))
    assert scam.open_results(saved).converged


def test_the_users_files_are_never_replaced(toy_path, toy_fit, saved, command):
    (saved / "notes").mkdir()
    (saved / "notes" / "panel.txt").write_text("keep")
    extra = scam.Analysis("extra", {"extra": pd.DataFrame({"a": [1]})})
    scam.Results.of(toy_fit, extra).save(saved, report=False)
    scam.Results.of(toy_fit).save(saved, report=False)
    assert (saved / "notes" / "panel.txt").read_text() == "keep" and not (
        saved / "extra.csv"
    ).exists()
    done = command("run", toy_path, "-o", saved / "notes")
    assert done.status == 2 and "not scam's results" in done.err


@pytest.mark.parametrize("name", ["=1+1", "NA", "007", "../a", "a.b", "'=x", "<script>", '@x,"y"'])
def test_names_stay_text(tmp_path, name):
    config = toy_config() | {"name": name}
    config["fleets"] = {name: config["fleets"]["trawl"]}
    assessment = scam.load(write_stock(tmp_path, config), {f"fleets.{name}.landings.cv": 0.06})
    fit = scam.fit(assessment)
    results = scam.open_results(scam.Results.of(fit).save(tmp_path / "out", report=False))
    assert set(results["fleet_f"]["fleet"]) == {name} and "<script>" not in fit._repr_html_()
    with (tmp_path / "out" / "fleet_f.csv").open() as file:
        assert not any(row["fleet"].startswith(("=", "@")) for row in csv.DictReader(file))
    assert list(scam.load(tmp_path / "out" / "inputs").config.fleets) == [name]


@pytest.mark.parametrize("name", ["summary.json", "model.nc", "timeseries.csv"])
def test_a_damaged_folder_is_named(saved, name):
    (saved / name).write_bytes(b"\x80\x04 not what it was")
    with pytest.raises(scam.InputError, match=name):
        scam.open_results(saved)


def test_a_folder_of_format_1_opens_and_reruns():
    results = scam.open_results(SAVED)
    assert results.converged and results.timeseries["year"].max() == 2020
    assert results.dataset()["numbers"].shape == (20, 6)
    assert results.draws["bootstrap"].groups["posterior"]["f_terminal"][1].shape == (1, 5)
    again = scam.run(
        SAVED / "inputs" / "config.yaml", only=["sensitivities", "retrospective"], progress=False
    )
    for column in ("objective", "f_limit", "spawning_terminal"):
        assert again["runs"][column].tolist() == approx(
            results["runs"][column][:3].tolist(), rel=1e-6
        )


def test_the_schema_accepts_what_scam_does_and_no_more(command):
    import jsonschema

    from scam.config.yaml_text import parse_yaml

    validator = jsonschema.Draft202012Validator(json.loads(command("schema").out))
    for path in (Path(__file__).parents[2] / "configs").glob("*.yaml"):
        validator.validate(parse_yaml(path.read_bytes(), path.name)[0])
    assert validator.is_valid(toy_config()) and not validator.is_valid(toy_config() | {"fleet": {}})
