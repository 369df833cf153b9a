import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import scam
from scam import InputError, report
from scam.analysis import estimates_table
from scam.config.analyses.sections import STEPS, FitAnalyses, Step
from scam.config.classical.sections import ClassicalSections
from scam.report import contents
from scam.report.sections import status
from scam.report.tables import number
from scam.report.view import view

NAMES = ["<script>alert(1)</script>", "$x_$", "../a", "=1+1", "_hidden"]


@pytest.fixture
def few_sections(monkeypatch):
    """Leave out the sections that every fit has, where they are not the point."""
    monkeypatch.setattr(contents, "_OF_FIT", {})


def test_every_analysis_has_a_section_and_nothing_fails(full_page, classical_page):
    assert full_page.failures == classical_page.failures == []
    assert set(FitAnalyses.model_fields) <= set(full_page.sections)
    assert set(ClassicalSections.model_fields) <= set(classical_page.sections)
    paper = "landings compositions_1 indices selectivity timeseries sensitivities retrospective"
    assert {*paper.split(), "per_recruit", "phase", "probability"} <= set(full_page.figures)
    assert "vpa" not in full_page.sections and "trends" not in classical_page.sections
    assert "gives no stock status" in classical_page.text


def test_a_step_without_a_file_gets_a_plain_section_in_its_place(toy, monkeypatch, read_page):
    monkeypatch.setitem(STEPS, "closed_loop", Step("Closed loop", STEPS["jitter"].place - 1))
    found = {"estimates": estimates_table("closed_loop", [{"quantity": "risk", "estimate": 0.25}])}
    analyses = [
        scam.Analysis("status", lines=("My own.",)),
        scam.Analysis("reweighting"),
        scam.Analysis("closed_loop", found, ("It holds.",), ("Few trials.",)),
        scam.Analysis("projection"),
    ]
    shown = read_page(report.render_page(scam.Results.of(toy, *analyses)))
    assert shown.failures == []
    assert shown.sections[1:] == ["projection", "closed_loop", "reweighting", "other_1", "record"]
    assert re.search(r"Closed loop\s+It holds\.\s+Warning\s+Few trials\.", shown.text)
    assert shown.row("risk") == ["risk", "0.250"]


def test_the_page_states_its_results(everything, full_page):
    summary = everything.summary
    for text in [*summary["warnings"], *sum(summary["analyses"].values(), [])]:
        assert text in full_page.text
    assert everything.inputs["config.yaml"].decode().strip() in full_page.text
    assert full_page.row("config.yaml")[1] == summary["checksums"]["config.yaml"]
    last = everything["projection"].query("scenario == 'f_limit'").iloc[-1]
    catch, _, _, _, below = full_page.row("f_limit", "2030")[2:7]
    ends = [float(word.replace(",", "")) for word in re.split(r" \| | to ", catch)]
    assert ends == pytest.approx(list(last[["catch", "catch_lower", "catch_upper"]]), rel=0.005)
    assert float(below[:-1]) == pytest.approx(
        100 * last["probability_spawning_below_limit"], abs=0.5
    )


def test_the_published_run_opens_with_the_papers_answer(published_fit, read_page, few_sections):
    shown = read_page(report.render_page(published_fit))
    # Vaughan et al. (2007), Table 6 and Figure 10.
    assert shown.row("F limit")[1] == "1.46"
    assert shown.row("Egg production in 2004")[1:3] == ["63.9", "4.88"]
    assert "Fishing mortality in 2004 is above its target but below its limit" in shown.text


@pytest.mark.parametrize(
    ("over_target", "over_limit", "verdicts"),
    [
        (2.0, 1.2, ["Above its limit", "Meets its target"]),
        (1.2, 0.8, ["Above its target", "Below its limit"]),
        (0.8, 1.6, ["Above its limit", "Below its target"]),
        (np.nan, 0.5, ["Within its limit", "Below its limit"]),
        (np.nan, np.nan, ["No limit to judge by"] * 2),
    ],
)
def test_verdicts(everything, over_target, over_limit, verdicts):
    rows = everything.reference_points.copy()
    for level, ratio in [("target", over_target), ("limit", over_limit)]:
        rows.loc[rows["quantity"].str.endswith(f"_over_{level}"), "estimate"] = ratio
    results = replace(everything, tables=everything.tables | {"reference_points": rows})
    assert [card.verdict for card in status.cards(view(results))[:2]] == verdicts


def test_numbers_have_three_digits():
    values = [1234567.8, 0.012345, -2.0, np.nan]
    assert list(map(number, values)) == ["1,234,568", "0.0123", "\N{MINUS SIGN}2.00", "\N{EN DASH}"]


def test_a_fit_and_refits_that_did_not_converge(toy, read_page):
    changes = {
        "estimation": {"maximum_iterations": 1, "search": "direct", "gradient_tolerance": 1e-300},
        "sensitivities": {"high_m": {"biology.natural_mortality": 0.4}},
        "jitter.starts": 1,
        "profiles": {"recruitment.steepness": [0.5, 0.7]},
        "retrospective.peels": 1,
    }
    results = scam.run(toy.with_changes(changes), progress=False)
    shown = read_page(report.render_page(results))
    assert shown.failures == []
    assert [card.verdict for card in status.cards(view(results))] == [
        *["Not known"] * 2,
        "Did not converge",
    ]
    assert "Do not base advice" in shown.text and "retrospective was not run" in shown.text
    assert "The probability that" not in shown.text and "probability" not in shown.figures
    assert shown.row("high_m")[-1] == "failed"


def test_reference_points_that_do_not_exist(toy, read_page):
    fit = scam.fit(toy.with_changes({"reference_points.largest_f": 0.01}))
    shown = read_page(report.render_page(fit))
    assert shown.failures == []
    assert "does not exist" in shown.row("F limit")[-1]
    assert "Limit" not in shown.figures["per_recruit"]
    assert "no target or limit to be judged against" in shown.text


def test_a_failure_is_named_and_loses_nothing(
    toy_fit, tmp_path, monkeypatch, read_page, few_sections
):
    def broken(*_, **__):
        raise ValueError("<b>no ink</b>")

    monkeypatch.setattr(status, "shade_beyond", broken)
    results = scam.Results.of(toy_fit, scam.Analysis("jitter"))  # It lacks its table.
    shown = read_page((results.save(tmp_path / "out") / "report.html").read_text("utf-8"))
    assert len(shown.failures) == 2
    assert "The figure 'phase' could not be made (ValueError: <b>no ink</b>)" in shown.text
    assert "probability" in shown.figures and shown.sections[-1] == "record"
    assert scam.open_results(tmp_path / "out").converged
    with pytest.warns(UserWarning, match="could not be made"):
        assert report.save_figures(results, tmp_path, "svg") == [tmp_path / "probability.svg"]


def test_names_stay_text(hostile_page):
    assert hostile_page.failures == []
    assert "script" not in hostile_page.tags and "onerror=alert(1)>" in hostile_page.text
    assert hostile_page.html.count("<img") == len(hostile_page.figures)
    for name in NAMES:
        assert hostile_page.row(name)
        assert name in hostile_page.figures["sensitivities"]
        assert f"{name} index" in hostile_page.figures["data"]
    assert {r"\$ and $ index", "底びき網 index"} <= set(hostile_page.figures["data"])
    assert all(re.fullmatch("[a-z0-9_]+", name) for name in hostile_page.figures)


def test_no_label_leaves_its_figure_or_meets_another_panel(hostile, assert_tidy):
    crowded = {"data", "landings", "indices", "selectivity", "sensitivities"}
    assert_tidy(hostile, crowded)


def test_the_users_matplotlib_settings_neither_matter_nor_change(toy_fit, few_sections):
    results = scam.Results.of(toy_fit)
    plain = report.render_page(results)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert report.render_page(results) == plain
        assert matplotlib.rcParams["text.usetex"] and matplotlib.rcParams["svg.fonttype"] == "path"


@pytest.fixture
def folders(toy, toy_fit, tmp_path):
    other = scam.fit(toy.with_changes({"biology.natural_mortality": 0.4, "name": NAMES[0]}))
    pairs = [(toy_fit, "base/results"), (other, "$x_$/results")]
    return [scam.Results.of(fit).save(tmp_path / name, report=False) for fit, name in pairs]


def test_a_comparison_needs_no_jax(folders, classical, tmp_path, read_page):
    folders.append(classical.save(tmp_path / "old", report=False))
    code = (
        "import sys; from scam.report import write_report; write_report(sys.argv[1:]); "
        "assert not {'jax', 'matplotlib.pyplot'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, *map(str, folders)], cwd=tmp_path, check=True)
    shown = read_page((tmp_path / "comparison.html").read_text("utf-8"))
    assert shown.failures == [] and "script" not in shown.tags
    assert {"base/results", "$x_$/results"} <= set(shown.figures["comparison"])
    for folder, cell in zip(folders, shown.row("F terminal")[1:], strict=False):
        expected = scam.open_results(folder)["runs"]["f_terminal"][0]
        assert float(cell.split()[0]) == pytest.approx(expected, abs=5e-4)
    assert re.search(r"^\+ +natural_mortality: .*0\.4", shown.text, re.MULTILINE)
    assert shown.row("old")[2] == "No catch-at-age model was fitted."


def test_one_folder_gets_its_page_and_figures(folders, tmp_path, read_page, few_sections):
    path = report.write_report(folders[:1], None, figures=tmp_path / "new" / "figures")
    assert path == folders[0] / "report.html"
    files = sorted((tmp_path / "new" / "figures").iterdir())
    assert [file.stem for file in files] == list(read_page(path.read_text("utf-8")).figures)
    assert all(file.read_bytes().startswith(b"\x89PNG") for file in files)


def test_a_failed_write_leaves_the_old_page(folders, monkeypatch, few_sections):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    (folders[0] / "report.html").write_text("old")
    before = sorted(folders[0].iterdir())
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="report.html cannot be written"):
        report.write_report(folders[:1])
    assert (folders[0] / "report.html").read_text() == "old"
    assert sorted(folders[0].iterdir()) == before


def test_bad_requests_are_refused(folders, tmp_path):
    first, table = folders[0], folders[0] / "runs.csv"
    for given, options, message in [
        ([], {}, "nothing to report"),
        ([tmp_path], {}, "no summary.json"),
        ([first, first / ".." / "results"], {}, "named twice"),
        ([first], {"output": tmp_path}, "is a folder"),
        ([first], {"output": table}, "ends in .html"),
        (folders, {"output": first / "report.html"}, "report of the run in that folder"),
        ([first], {"figures": table}, "is a file"),
        ([first], {"figure_format": "jpg"}, "png or svg"),
    ]:
        with pytest.raises(InputError, match=message):
            report.write_report(given, **options)
    assert not (first / "report.html").exists()


def test_the_manual_lists_every_figure_function():
    manual = (Path(__file__).parents[2] / "docs" / "report.md").read_text("utf-8")
    assert set(re.findall(r"plot_\w+", manual)) == {n for n in report.__all__ if "plot_" in n}


def test_a_state_space_model_is_described_without_its_states_as_parameters(state_space, command):
    printed = command("check", state_space.source).out
    assert repr(state_space) in printed
    assert "survey index: 30 years (1991-2020), ages 1-5+, 5 of 150 cells missing, ar1" in printed
    assert "recruits a random walk; F at age correlated random walks" in printed
    # Four of the processes, five of q and four of errors; and 5 numbers and 4 Fs in 30 years.
    assert "Parameters to estimate: 13, with 270 states integrated out" in printed
