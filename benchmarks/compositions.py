"""Measures a fit with random numbers and age compositions beside TMB's, for docs/speed.md.

    python benchmarks/compositions.py REFERENCE_FOLDER

It needs what run.py needs. The case is WHAM's yellowtail flounder with logistic-normal ages. The
peer is compositions.cpp, under the two searches of state_space.R, from scam's start values.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import state_space_peer as peer
from measure import measure, numbers
from peer import HERE, r_list
from run import header, main, row
from state_space import CLOCKS, compared, inside

import scam
from scam.fitting.problem import build_problem
from scam.fitting.start_states import start_values

sys.path.append(str(HERE.parent / "tests"))
from wham_cases import Case

CASE, NAME, ROUNDS, REPEATS = "04_yellowtail_logistic_normal", "yellowtail", 3, 5
REPORTED = ["spawning_output", "full_f", "recruits"]


def _data(assessment: scam.Assessment) -> dict[str, Any]:
    config, stock = assessment.config, assessment.stock
    at_age, owners = stock.at_age, [*config.fleets.values(), *config.indices.values()]
    weight = at_age["biology.weight"]
    totals = np.column_stack([each.values for each in stock.series])
    return {
        "natural_mortality": at_age["biology.natural_mortality"],
        "mature_weight": at_age["biology.maturity"] * at_age.get("biology.spawning_weight", weight),
        "catch_weight": at_age.get(f"{stock.series[0].key}.weight_at_age", weight),
        "spawning_time": at_age["biology.spawning_time.fishing"][0, 0],
        "timing": np.array([getattr(each, "timing", 0.0) for each in owners]),
        "log_total": np.nan_to_num(np.log(totals)),
        "total_sd": np.nan_to_num(np.column_stack([each.sigma for each in stock.series])),
        "sample_size": np.column_stack([each.composition.sample_size for each in stock.series]),
        "proportions": np.vstack([each.composition.proportions for each in stock.series]),
        "fixed_selectivity": np.array(
            [[value.fixed or -1.0 for value in each.selectivity[0].values] for each in owners]
        ),
    }


def _start(assessment: scam.Assessment) -> dict[str, Any]:
    model = build_problem(assessment).model
    table, vector = model.parameters, start_values(model)

    def of(*groups: str) -> np.ndarray:
        return vector[table.within(*groups) & table.free]

    selectivity = np.exp(of("selectivity by_age"))
    return {
        "log_mean_recruits": of("scale")[0],
        "log_sd": of("sigma", "survival sd"),
        "log_q": of("catchability"),
        "log_f": of("fishing"),
        "log_first": of("first recruits", "initial"),
        "logit_selectivity": np.log(selectivity / (1 - selectivity)),
        "log_theta": of("age_composition logistic_normal theta"),
        "log_n": of("states").reshape(-1, len(model.stock.ages)),
    }


def against_peer(reference: Path, scratch: Path) -> None:
    case, cache = Case.load(reference, CASE, scratch), scratch / "cache"
    config = Path(case.assessment.source)
    inputs = r_list("data", _data(case.assessment)) + r_list("start", _start(case.assessment))
    own = 'first_spread <- 0.4\nfree <- list()\ntemplate <- "compositions"\nstates <- "log_n"\n'
    (scratch / f"{NAME}.R").write_text(inputs + own)
    shutil.copy2(HERE / "compositions.cpp", scratch)
    measure(peer.command(scratch, NAME, "build"), cache)
    commands = (inside(config, "fits", REPEATS), peer.command(scratch, NAME, "fits", REPEATS))
    # The sides take turns, so that a slow spell of the machine hits both.
    rounds = [[numbers(measure(each, cache).printed) for each in commands] for _ in range(ROUNDS)]

    ours = pd.read_csv(config.with_name("series.csv"), index_col="quantity").loc[REPORTED]
    theirs = pd.read_csv(scratch / f"{NAME}.csv")
    gaps = [
        *(abs(side["objective"] - case.results["objective"]) for side in rounds[0]),
        np.abs(np.log(ours["estimate"]).to_numpy() - theirs["log"]).max(),
        np.abs((ours["se"] / ours["estimate"]).to_numpy() / theirs["log_se"] - 1).max(),
    ]
    header("scam's objective from WHAM's", "TMB's", "Gap in estimates, relative", "In errors")
    row(*(f"{gap:.0e}" for gap in gaps))
    if not np.all(np.less(gaps, [1e-6, 1e-6, 1e-4, 1e-2])):
        sys.exit("The two do not reach the same results, so their times cannot be compared.")
    header("Warm fit, seconds", "scam", "TMB", "Ratio", "TMB less taping", "Usual TMB", "Its ratio")
    for clock, title in CLOCKS.items():
        row(title, *compared(rounds, "fit", clock))


if __name__ == "__main__":
    main({"peer": against_peer}, __doc__)
