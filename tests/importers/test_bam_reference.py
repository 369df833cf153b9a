"""BAM's runs: imported, refitted from their start values, and held against BAM's results."""

import numpy as np
import pytest
from pytest import approx
from rdat import read_rdat

import scam

pytestmark = pytest.mark.slow
# The F benchmarks of each run that are solutions, and not the end of BAM's grid.
POINTS = {
    "atlantic_menhaden": ["F30", "F35", "F40"],
    "black_sea_bass": ["Fmsy", "F50"],
    "blueline_tilefish": ["Fmsy", "F30", "F40"],
    "cobia": ["F30", "F40"],
    "gray_triggerfish": ["Fmsy", "F30", "F40"],
    "greater_amberjack": ["Fmsy", "F30", "F40"],
    "red_grouper": ["Fmsy", "F30", "F40"],
    "red_porgy": ["Fmsy", "F30", "F40"],
    "red_snapper": ["Fmsy", "F30", "F40"],
    "scamp": ["F30", "F40"],
    "scamp_fims": ["Fmsy", "F30", "F40"],
    "tilefish": ["Fmsy", "F30", "F40"],
    "vermilion_snapper": ["Fmsy", "F30", "F40"],
}
FLAWS = {
    "black_sea_bass": "cGN_D in 2009-2013, so it is fixed at BAM's values",
    "cobia": "they are not solutions: Fmsy = 2",
    "tilefish": "predicts some rows of a composition from other years",
    "vermilion_snapper": "selpar.A50.cHL1, 2 times; selpar.slope.cHL1, 2 times.",
}


def dotted(part):
    return {name.replace("_", "."): value for name, value in part.items()}


@pytest.mark.parametrize("stock", POINTS)
def test_a_refit_gives_bams_stock_and_benchmarks(stock, reference, tmp_path):
    source = reference / "bam" / stock / f"{stock}.rdat"
    bam, imported = read_rdat(source), scam.import_stock(source, tmp_path / "stock")
    assert not any("DIFFERS" in line for line in imported.agreement)
    unconfirmed = [line.split()[0] for line in imported.agreement if "not confirmed" in line]
    assert unconfirmed == ["lk.priors"] * (stock == "vermilion_snapper")
    assert FLAWS.get(stock, "") in " ".join(imported.notes)
    assessment = scam.load(imported.config)
    assert assessment.config.estimation.start_from is None
    fit = scam.fit(assessment)
    assert fit.converged

    parms, series = dotted(bam.get("spr.brps", {})) | dotted(bam["parms"]), dotted(bam["t.series"])
    count = int(parms["endyr"] - parms["styr"]) + 1
    for quantity, name in [("spawning_output", "SSB"), ("full_f", "F.full")]:
        ours = fit.timeseries.set_index("quantity")["estimate"][quantity].to_numpy()
        assert ours == approx(np.array(series[name][:count], float), rel=0.001), name

    points = fit.reference_points.set_index("quantity")["estimate"]
    for name in POINTS[stock]:
        label = "msy" if name == "Fmsy" else f"{name[1:]}_percent"
        assert points[f"f_{label}"] == approx(parms[name], abs=0.005), name
        own = "Fproxy" if parms.get("Fproxy") == parms[name] else name
        if spawning := parms.get("SSBmsy" if name == "Fmsy" else f"SSB.{own}"):
            assert points[f"spawning_{label}"] == approx(spawning, rel=0.01), name
    if "Fmsy" in POINTS[stock]:
        assert points["msy"] == approx(parms.get("msy.klb") or parms["msy.mt"], rel=0.01)
    recent = np.array(series["F.full"][count - 3 : count], float)
    assert points["f_terminal"] == approx(recent.prod() ** (1 / 3), rel=0.001)
    if not assessment.config.reference_points.placeholders:
        thresholds = [value for name, value in parms.items() if name.startswith("msst")]
        assert any(points["spawning_limit"] == approx(each, rel=0.01) for each in thresholds)
