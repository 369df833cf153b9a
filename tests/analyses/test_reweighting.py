"""Compositions that Francis's method cannot weight are held, and the others are reweighted."""

import numpy as np
import pytest
from stocks import simulate, tables, toy_config, write_stock

import scam
from scam.config.yaml_text import parse_yaml

TRAWL, SURVEY = "fleets.trawl.age_composition", "indices.survey.age_composition"


def fitted(folder, rows=range(20), config=None, stock=None):
    files = tables(stock or simulate())
    files["survey_ages.csv"] = [files["survey_ages.csv"][i] for i in (0, *np.add(rows, 1))]
    return scam.fit(write_stock(folder, config, files))


def multipliers(result):
    rows = result.estimates
    return dict(zip(rows["case"].str.rpartition(".")[0], rows["estimate"], strict=True))


@pytest.mark.parametrize("rows", [[7], [4, 11], [4, 11, 18]])
def test_a_few_samples_are_held_and_named(tmp_path, rows):
    result = scam.reweighting(fitted(tmp_path, rows))
    (warning,) = result.warnings
    assert f"Too few samples for Francis's method: {SURVEY} has {len(rows)}, and is held" in warning
    # The trawl's 20 samples are true multinomials, so 19 / weight is roughly chi-square(19).
    assert multipliers(result).keys() == {TRAWL}
    assert 19 / 38.6 < multipliers(result)[TRAWL] < 19 / 6.8
    held = result["reweighting"].query("held != ''")
    assert set(held["multiplier"]) == {1} and set(held["samples"]) == {len(rows)}


def test_a_few_samples_that_clearly_claim_too_much_are_lowered(tmp_path):
    stock = simulate()
    stock.survey_ages[[4, 12]] = stock.survey_ages[[4, 12], ::-1]
    result = scam.reweighting(fitted(tmp_path, [2, 4, 8, 12, 16], stock=stock))
    assert multipliers(result)[SURVEY] < 0.2
    assert "has 5, and is lowered" in result.warnings[0]


def test_a_multiplier_that_runs_away_is_held(tmp_path):
    stock = simulate()
    # Without sampling error there is next to no scatter, however many years there are.
    ages = np.arange(1, 7)
    z = 0.3 + stock.full_f[:, None] / (1 + np.exp(-2.0 * (ages - 2.5))) * (1 + np.exp(-7.0))
    stock.survey_ages = stock.numbers * np.exp(-0.5 * z) / (1 + np.exp(-1.5 * (ages - 1.5)))
    result = scam.reweighting(fitted(tmp_path, stock=stock))
    (warning,) = result.warnings
    assert "runs away" in warning and SURVEY in warning
    assert multipliers(result).keys() == {TRAWL} and result["runs"]["converged"].all()


@pytest.mark.parametrize("name", ["U.S. trawl", "trawl: area #2"])
def test_adopting_the_lines_leaves_nothing_to_change(tmp_path, name):
    config = toy_config()
    config["fleets"] = {name: config["fleets"]["trawl"]}
    config["fleets"][name]["age_composition"]["sample_size_multiplier"] = 4
    fit = fitted(tmp_path, config=config)
    changes = parse_yaml("\n".join(scam.reweighting(fit).lines[1:]), "lines")[0]
    assert f"fleets.{name}.age_composition.sample_size_multiplier" in changes
    again = scam.reweighting(scam.fit(fit.assessment.with_changes(changes)))["reweighting"]
    assert list(again["multiplier"][:2]) == pytest.approx(list(changes.values()), rel=0.011)
