"""A small made-up stock in SAM's files: a catch of ages 1-4, a survey at age and one of biomass."""

import numpy as np
from reader_samples import matrix_text, rows

import scam
from scam.config.yaml_text import parse_yaml

CATCH = np.outer([1.0, 2, 3, 4, 5, 6], [400, 300, 200, 100])
WEIGHT = np.add.outer([0.0, 1, 2, 3, 4, 5], [1, 2, 3, 4])
TRAWL = np.outer([1.0, 2, 3, 4], [50, 40, 30])
EGGS = np.array([[7.0], [8], [9]])
NO_KEYS = "-1 -1 -1 -1"
# Rows are parted by "/". These are the entries that the oldest files have, in their order.
ENTRIES = {
    "minAge": "1",
    "maxAge": "4",
    "maxAgePlusGroup": "1",
    "keyLogFsta": f"0 1 2 2 / {NO_KEYS} / {NO_KEYS}",
    "corFlag": "2",
    "keyLogFpar": f"{NO_KEYS} / 0 1 1 -1 / 2 -1 -1 -1",
    "keyQpow": f"{NO_KEYS} / {NO_KEYS} / {NO_KEYS}",
    "keyVarF": f"0 0 0 0 / {NO_KEYS} / {NO_KEYS}",
    "keyVarLogN": "0 1 1 1",
    "keyVarObs": "0 0 0 0 / 1 1 1 -1 / 2 -1 -1 -1",
    "obsCorStruct": '"ID" "ID" "ID"',
    "keyCorObs": "NA NA NA / NA NA -1 / -1 -1 -1",
    "stockRecruitmentModelCode": "0",
    "noScaledYears": "0",
    "keyScaledYears": "",
    "keyParScaledYA": "",
    "fbarRange": "2 3",
    "keyBiomassTreat": "-1 -1 0",
    "obsLikelihoodFlag": '"LN" "LN" "LN"',
    "fixVarToWeight": "0",
}


def config_text(**changes):
    """The configuration with some entries changed or added. None removes one."""
    entries = {name: value for name, value in (ENTRIES | changes).items() if value is not None}
    blocks = [f"${name}\n# About it\n{value}\n\n" for name, value in entries.items()]
    return "# Saved today\n" + "".join(blocks).replace(" / ", "\n")


def matrix(values, first_year=2001, first_age=1):
    years, ages = np.shape(values)
    return matrix_text(
        rows(values),
        years=f"{first_year} {first_year + years - 1}",
        ages=f"{first_age} {first_age + ages - 1}",
    )


def survey(name, values, first_year, first_age=1, effort=1.0):
    years, count = np.shape(values)
    ages = "-1 -1" if first_age is None else f"{first_age} {first_age + count - 1}"
    body = rows(np.column_stack([np.broadcast_to(effort, years), values]))
    return f"{name}\n{first_year} {first_year + years - 1}\n1 1 0.1 0.4\n{ages}\n{body}\n"


def surveys(trawl=None, eggs=None):
    trawl = survey("trawl", TRAWL, 2003) if trawl is None else trawl
    return f"Surveys\n102\n{trawl}{survey('eggs', EGGS, 2002, None) if eggs is None else eggs}"


def biology(first_year=2001, years=6, first_age=1, ages=4):
    """The files that must cover all of the model."""
    values = {"sw.dat": 2.0, "nm.dat": 0.2, "mo.dat": 0.5, "pf.dat": 0.1, "pm.dat": 0.3}
    return {
        name: matrix(np.full((years, ages), value), first_year, first_age)
        for name, value in values.items()
    }


def write_folder(folder, files=None, **entries):
    """The stock's folder, with its model.cfg, and with some ``files`` changed or removed."""
    usual = {
        "cn.dat": matrix(CATCH),
        "cw.dat": matrix(WEIGHT),
        "survey.dat": surveys(),
        "model.cfg": config_text(**entries),
        **biology(),
    }
    folder.mkdir()
    for name, text in (usual | (files or {})).items():
        if text is not None:
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


class Converted:
    """The stock, imported into a folder under ``scratch``."""

    def __init__(self, scratch, files=None, sam=None, **entries):
        source = write_folder(scratch / "stock", files, **entries)
        imported = scam.import_stock(source, scratch / "out", sam=sam or source / "model.cfg")
        self.config, self.notes = imported.config, imported.notes
        self.said, self.text = " ".join(imported.notes), imported.config.read_text("utf-8")
        self.yaml = parse_yaml(imported.config.read_bytes(), "config.yaml")[0]
        self.fleet, self.indices = self.yaml["fleets"]["catch"], self.yaml["indices"]
        self.landings, self.f = self.fleet["landings"], self.fleet["fishing_mortality"]["at_age"]

    def lines(self, file):
        return (self.config.parent / file).read_text().splitlines()
