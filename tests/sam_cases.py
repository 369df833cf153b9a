"""SAM's reference fits as assessments: imported, then given what their R scripts set."""

import csv
import json
import os
from pathlib import Path

import numpy as np

import scam
from scam.config.yaml_text import parse_yaml
from scam.config.yaml_writer import dump_yaml
from scam.importers import write_stock
from scam.importers.sam.config_file import read_config_file

CASES = (
    "ns_cod",
    "ns_herring",
    "cod_in3",
    "bluefin_tuna_east",
    "american_plaice",
    "gb_haddock",
    "gb_winter_flounder",
    "icelandic_herring",
    "snema_winter_flounder",
    "snema_yellowtail",
    "blue_whiting_2024",
    "ns_saithe_2018",
    "wbss_herring_2026",
    "icelandic_herring__separable",
    "cod_in3__separable",
    "snema_yellowtail__power_variance_link",
    "blue_whiting_2024__power_variance_link",
    "snema_yellowtail__beverton_holt",
    "icelandic_herring__ricker",
    "ns_saithe_2018__tsb_extra_sd",
    "nea_mackerel__no_tags",
    "defaults/ns_cod",
    "defaults/ns_saithe_2018",
    "defaults/wbss_herring_2026",
)


def results(case: str) -> Path:
    """The folder of SAM's results. A test that calls this needs the ``reference`` fixture."""
    return Path(os.environ["SCAM_REFERENCE_DATA"]).resolve() / "sam" / case


def summary(case: str) -> dict:
    return json.loads((results(case) / "summary.json").read_text())


def _add_weights(case: str, folder: Path, document: dict, key: str) -> None:
    """Each weighted series gets a copy of its own table, with the weights in place of values."""
    series = [document["fleets"]["catch"]["landings"], *document["indices"].values()]
    weights: dict[int, dict] = {}
    for row in csv.DictReader((results(case) / "weights.csv").read_text().splitlines()):
        heading = "index" if row["age"] == "-1" else f"age{row['age']}"
        weights.setdefault(int(row["fleet"]), {})[row["year"], heading] = row["weight"]
    for fleet, cells in weights.items():
        settings = series[fleet - 1]
        top, *rows = csv.reader((folder / settings["file"]).read_text().splitlines())
        table = [[y, *(cells.pop((y, h.rstrip("+")), "") for h in top[1:])] for y, *_ in rows]
        assert not cells
        name = settings["errors"][key] = settings["file"].replace(".csv", f"_{key}.csv")
        (folder / name).write_text("".join(",".join(row) + "\n" for row in [top, *table]))


def write(case: str, folder: Path) -> Path:
    """Write the case's config.yaml and tables into ``folder``, and return the YAML's path."""
    known, cfg = summary(case), results(case) / "model.cfg"
    is_default = case.startswith("defaults/")
    source = (results(case) / known["inputs"]).resolve()
    config = write_stock(source, folder, "default" if is_default else cfg).config
    document, _ = parse_yaml(config.read_bytes(), str(config))
    imported, entries = dump_yaml(document), read_config_file(cfg)
    if is_default:
        first, last = (word.whole() for word in entries.required("fbarRange").words)
        document["mean_f"] = {"ages": {"first": first, "last": last}}
    if (results(case) / "weights.csv").exists():
        are_variances = entries.required("fixVarToWeight").words[0].whole()
        _add_weights(case, folder, document, "variances" if are_variances else "weights")
    for name, values in known.get("fixed", {}).items():
        assert (name, document["recruitment"]["curve"]) == ("rec_pars", "hockey_stick")
        level, breakpoint_ = np.exp(values)
        document["recruitment"] |= {"unfished_recruits": level, "breakpoint": breakpoint_}
    if dump_yaml(document) != imported:
        document.pop("description", None)
        config.write_text(dump_yaml(document), encoding="utf-8")
    return config


def assessment(case: str, folder: Path) -> "scam.Assessment":
    return scam.load(write(case, folder))
