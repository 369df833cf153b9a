"""Importing a BAM run: the command, its check of itself, and what it refuses.

The faults are made by editing copies of real runs.
"""

import re
import shutil

import numpy as np
import pytest
from pytest import approx
from rdat import read_rdat

import scam


@pytest.fixture
def copy(reference, tmp_path):
    """Copies a stock's folder, with changes to the text of its .rdat, and gives that file."""

    def copied(stock, *changes):
        folder = tmp_path / stock
        folder.mkdir()
        for path in (reference / "bam" / stock).iterdir():
            shutil.copyfile(path, folder / path.name)
        path = folder / f"{stock}.rdat"
        text = path.read_text(encoding="latin-1")
        for pattern, new in changes:
            text, count = re.subn(pattern, new, text)
            assert count, pattern
        path.write_text(text, encoding="latin-1")
        return path

    return copied


def refusal(path):
    folder = path.parent / "imported"
    with pytest.raises(scam.InputError) as error:
        scam.import_stock(path, folder)
    assert not folder.exists()
    return str(error.value)


def scams_column(lines):
    rows = (line.split() for line in lines)
    return {row[0]: float(row[2]) for row in rows if row and row[0].startswith("lk.")}


def test_the_command_prints_every_component_beside_bams(command, copy, tmp_path):
    source = copy("cobia")
    done = command("import", source, "-o", tmp_path / "stock")
    assert done.status == 0 and "DIFFERS" not in done.out
    like = read_rdat(source)["like"]
    wanted = {name: x for name, x in like.items() if name.startswith("lk.") and x}
    del wanted["lk.unwgt.data"]
    assert scams_column(done.out.splitlines()) == approx(wanted, abs=0.02)
    assert "leaves the oldest ages out" in done.out
    assert command("check", tmp_path / "stock" / "config.yaml").status == 0


def test_bams_estimates_can_be_started_from(copy, tmp_path):
    source = copy("cobia")
    config = scam.import_stock(source, tmp_path / "stock").config
    fit = scam.fit(scam.load(config).with_changes({"estimation.start_from": "bam_estimates.csv"}))
    bam = read_rdat(source)
    spawning = fit.timeseries.query("quantity == 'spawning_output'")["estimate"]
    assert spawning.tolist() == approx(list(bam["t.series"]["SSB"][:32]), rel=1e-3)
    points = fit.reference_points.set_index("quantity")["estimate"]
    assert points["spawning_limit"] == approx(bam["parms"]["msst"], rel=1e-3)
    assert points["f_terminal"] == approx(bam["parms"]["Fend.mean"], rel=1e-3)


def test_the_structure_is_not_read_from_names(copy, tmp_path):
    """Each fleet's curves get the other's names, and its composition a name of its own."""
    swap = {"cGN": "rGN", "rGN": "cGN"}
    source = copy(
        "cobia",
        (r"(selpar\.\w+\.|sel\.m\.)([cr]GN)", lambda found: found[1] + swap[found[2]]),
        (r"(acomp|agec|w\.ac)\.rGN", r"\1.otoliths"),
        ("SA Cobia", "Another fish"),
    )
    config = scam.load(scam.import_stock(source, tmp_path / "stock").config).config
    assert config.name == "Another fish"
    assert [len(config.fleets[name].selectivity) for name in ("cGN", "rGN")] == [1, 2]
    assert config.fleets["rGN"].age_composition and not config.fleets["cGN"].age_composition


def test_the_grids_that_a_whole_file_has_are_passed_over(copy, tmp_path):
    grid = ",\n".join(f"{step / 1e4:e}" for step in range(50_001))
    columns = ", ".join(f"x{at} = c({grid})" for at in range(9))
    source = copy("scamp", (r"\Alist\(", f"list(eq.series = list({columns}), "))
    lines = scam.import_stock(source, tmp_path / "stock").agreement
    assert scams_column(lines)["lk.total"] == approx(
        read_rdat(source)["like"]["lk.total"], abs=0.02
    )


def number(name):
    return rf"(?<![\w.])({re.escape(name)} = )[-+.\de]+"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((number("R.autocorr"), r"\g<1>0.3"), "uses autocorrelation of recruitment"),
        (('rec.model = "[^"]*"', 'rec.model = "Ricker"'), "uses a Ricker curve"),
        ((number("lk.fullF"), r"\g<1>0.5"), "uses a penalty on high F"),
        ((number("lk.U.sCT"), r"\g<1>3"), "lk.U.sCT is 3, but lognormal errors"),
        ((number("lk.U.sCT"), r"\g<1>nan"), "lk.U.sCT is not a number, so the run failed"),
        ((number("lk.agec.sCT"), r"\g<1>3"), "lk.agec.sCT is 3, which neither the multinomial"),
        ((number("lk.SRfit"), r"\g<1>3"), "lk.SRfit is 3, which no normal penalty"),
        ((number("spawn.time"), r"\g<1>0.4"), "SSB differs by up to"),
        ((r"lk\.unwgt\.data", "lk.tags"), "a term of no known form (lk.tags)"),
        ((r"sel\.m\.cGN", "other"), "gives the catch at age of L.cGN"),
        ((r"log\.q\.cpue\.sCT", "other"), "give U.sCT.pr with a log.q"),
        ((r"\bZ\.age\b", "other"), "lacks Z.age"),
        ((r"(?s)comp\.mats.*", ""), "ends before its data do"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_run_that_cannot_be_reproduced_is_refused_by_name(copy, change, message):
    assert message in refusal(copy("scamp", change))


def test_the_robust_multinomial_is_recognised_and_refused(copy, reference):
    bam = read_rdat(reference / "bam" / "scamp" / "scamp.rdat")
    observed, predicted = (bam["comp.mats"][f"acomp.sCT.{end}"] for end in ("ob", "pr"))
    sizes = np.array([n for n in bam["t.series"]["acomp.sCT.n"] if n > 0])[:, None]
    variance = observed * (1 - observed) + 0.1 / observed.shape[1]
    kernel = np.exp(-sizes * (observed - predicted) ** 2 / (2 * variance))
    value = np.sum(np.log(variance) / 2 - np.log(1e-5 + kernel))
    source = copy("scamp", (number("lk.agec.sCT"), rf"\g<1>{value:e}"))
    assert "acomp.sCT has the robust multinomial likelihood" in refusal(source)


def test_the_check_finds_what_the_matching_does_not(copy):
    """R0 is not matched on the way, so only scam's own model can show it to be wrong."""
    text = refusal(copy("cobia", (r"(log\.R0 = c\([^)]*, )1\.425960e\+01", r"\g<1>1.43e+01")))
    assert "does not give BAM's" in text and re.search(r"SSB in \d+ .* DIFFERS", text)


@pytest.mark.slow
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_listed_prior_that_the_estimates_do_not_show_has_no_weight(copy, tmp_path, is_listed):
    """lk.priors is spoilt, so that only the gradient can tell."""
    changes = [(r"-6\.896639e\+00", "93.103361"), (r"1\.308096e\+04", "13180.96")]
    if is_listed:
        changes.append((r"(selpar\.A50\.cGN1 = c\((?:[^,]*,){6}) 1\.0+e\+00", r"\1 3"))
    imported = scam.import_stock(copy("cobia", *changes), tmp_path / "stock")
    assert any("not confirmed" in line for line in imported.agreement)
    counted = [note.split(": ")[-1] for note in imported.notes if "likelihood_weight" in note]
    assert counted == ["selpar.A50.cGN1, 0 times."] * is_listed
    (block,) = scam.load(imported.config).config.fleets["cGN"].selectivity
    assert block.slope.prior.likelihood_weight == 1
    assert block.age_50.prior.likelihood_weight == 0 if is_listed else not block.age_50.prior


def test_a_fleet_whose_catch_does_not_die_is_a_flaw_of_the_run(copy):
    assert "L.cHL takes catch, but its F is not in Z.age" in refusal(copy("spanish_mackerel"))


def test_missing_pooled_years_are_asked_for(copy):
    source = copy("cobia")
    (source.parent / "pooled_years.csv").unlink()
    text = refusal(source)
    assert "row 1 of lcomp.cGN" in text
    assert "put pooled_years.csv beside the .rdat, with the columns composition,row,year" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1987,67", "1987,670", "Check the years and weights that pooled_years.csv gives"),
        ("1987,67", "1887,67", "give a whole number from 1986 to 2017"),
        ("1987,67", "1986,67", "1986 is in this pool twice"),
        ("1987,67", "1987,-67", "give a weight of 0 or more"),
        ("cGN,1,1987", "cGN,9,1987", "lcomp.cGN has no row 9"),
        ("cGN,1,1987", "cXX,1,1987", "give one of"),
    ],
)
def test_wrong_pooled_years_are_not_taken(copy, old, new, message):
    source = copy("cobia")
    table = source.parent / "pooled_years.csv"
    table.write_text(table.read_text().replace(old, new))
    assert message in refusal(source)


def test_missing_mean_lengths_are_asked_for_all_at_once(copy):
    source = copy("atlantic_menhaden")
    for path in source.parent.glob("mean_length_*.csv"):
        path.unlink()
    text = refusal(source)
    assert "mean_length_sAN.csv" in text and "mean_length_sAM.csv" in text


def test_another_seasons_mean_lengths_are_not_taken(copy):
    source = copy("atlantic_menhaden")
    shutil.copyfile(source.parent / "mean_length_sAM.csv", source.parent / "mean_length_sAN.csv")
    assert "check the lengths and the years in mean_length_sAN.csv" in refusal(source)


def test_an_index_with_no_years_gets_those_of_its_predictions(copy, tmp_path):
    source = copy("atlantic_menhaden")
    notes = scam.import_stock(source, tmp_path / "stock").notes
    assert any("sME in 1981-1988, 2000-2017" in note for note in notes)
    years = [*range(1980, 1988), *range(2000, 2018)]
    (source.parent / "index_years_sME.csv").write_text("\n".join(map(str, ["year", *years])))
    assert "give U.sME.pr with a log.q" in refusal(source)


@pytest.mark.parametrize(
    ("name", "message"), [("cobia.dat", ".rdat"), ("", "has a run of BAM; give the file itself")]
)
def test_bams_input_or_folder_points_to_its_output(copy, tmp_path, name, message):
    with pytest.raises(scam.InputError, match=message):
        scam.import_stock(copy("cobia").parent / name, tmp_path / "stock")
