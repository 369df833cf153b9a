import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure
from stocks import toy_config, write_stock

import scam
from scam.report import contents, layout, render_page
from scam.report.view import view

CONFIGS = Path(__file__).parents[2] / "configs"
HOSTILE = ["<script>alert(1)</script>", "$x_$", "../a", "=1+1", "_hidden"]


class Page(HTMLParser):
    """A page's tags, text, table rows and figures, the last as the text that each holds."""

    def __init__(self, html):
        super().__init__()
        self.html, self.tags, self.rows, self.figures, self.sections = html, set(), [], {}, []
        self.text, self._in_cell, self._figure = "", False, None
        self.feed(html)
        self.failures = re.findall(r'class="failure">(.*)', html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        if tag == "section":
            self.sections.append(attributes["id"])
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        elif tag == "small":
            self.rows[-1][-1] += " | "
        elif tag == "figure":
            self._figure = attributes["id"].removeprefix("figure-")
        elif tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            assert self._figure not in self.figures
            self.figures[self._figure] = [node.text for node in svg.iterfind(".//{*}text")]

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def row(self, *start):
        return next(row for row in self.rows if tuple(row[: len(start)]) == start)


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def assert_tidy():
    """Checks that no label of the named sheets leaves its figure or meets another panel."""

    def check(source, names):
        results = view(source)
        blocks = [block for part in contents.sections(results) for block in part.blocks(results)]
        chosen = [block for block in blocks if getattr(block, "name", "") in names]
        assert len(chosen) == len(names)
        for sheet in chosen:
            with layout.plain_style(quiet=True):
                figure = layout.compose(sheet, results)
                boxes = [part.get_tightbbox() for part in [*figure.axes, *figure.legends]]
            whole = figure.bbox.padded(1)
            for at, box in enumerate(boxes):
                assert all(whole.contains(*corner) for corner in box.corners()), sheet.name
                assert not any(box.padded(-1).overlaps(other) for other in boxes[:at]), sheet.name

    return check


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="session")
def everything(toy_fit, tmp_path_factory):
    """The toy stock with every analysis of a fit, as it comes back from a folder."""
    fit = toy_fit
    analyses = [
        scam.sensitivities(fit, {"high_m": {"biology.natural_mortality": 0.4}}),
        scam.retrospective(fit, peels=2),
        scam.jitter(fit, starts=2),
        scam.profiles(fit, {"recruitment.steepness": [0.5, 0.7, 0.9]}),
        scam.reweighting(fit, iterations=1),
        scam.bootstrap(fit, replicates=8),
        scam.residuals(fit),
        scam.hindcast(fit, peels=2),
        scam.self_test(fit, replicates=4),
        scam.influence(fit, quantities=["f_over_limit"]),
        scam.mcmc(fit, draws=10, warmup=50, chains=2),
        scam.projection(fit),
    ]
    folder = tmp_path_factory.mktemp("everything") / "results"
    return scam.open_results(scam.Results.of(fit, *analyses).save(folder, report=False))


@pytest.fixture(scope="session")
def full_page(everything):
    return Page(render_page(everything))


@pytest.fixture(scope="session")
def classical():
    """The classical sections of two examples and a separable VPA, with no fit."""
    separable = {
        "catch": "../data/gulf-menhaden/catch_at_age.csv",
        "ages": {"first": 1, "last": 4},
        "natural_mortality": 1.1,
        "reference_age": 2,
        "window": 7,
        "oldest_f": 1.0,
        "retrospective": {"windows": [5, 7]},
    }
    first = scam.run(scam.load(CONFIGS / "gulf-menhaden-1987.yaml", {"separable_vpa": separable}))
    second = scam.run(CONFIGS / "gulf-menhaden-tagging.yaml")
    analyses = first.summary["analyses"] | second.summary["analyses"]
    return replace(
        first, summary=first.summary | {"analyses": analyses}, tables=second.tables | first.tables
    )


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A real run with awkward names, its series copied to four fleets and nine indices."""
    config = toy_config() | {"name": HOSTILE[0], "description": "<img src=x onerror=alert(1)>"}
    config["fleets"] = {"=1+1": config["fleets"]["trawl"]}
    config["indices"] = {"$x_$": config["indices"]["survey"]}
    config["sensitivities"] = {
        name: {"biology.natural_mortality": 0.31 + at / 100} for at, name in enumerate(HOSTILE)
    }
    results = scam.run(write_stock(tmp_path_factory.mktemp("hostile"), config), progress=False)
    copies = {
        "=1+1": ["=1+1", "_hidden", "../a", "$x_$"],
        "$x_$": [*HOSTILE, "a very long name " * 8, "底びき網", "bell\a", r"\$ and $"],
    }
    tables = dict(results.tables)
    for name in ("observations", "compositions", "selectivity", "fleet_f"):
        rows, column = tables[name], "fleet" if name == "fleet_f" else "series"
        rows = rows[rows["year"] > 2016] if name == "compositions" else rows
        tables[name] = pd.concat(
            [
                rows[rows[column] == old].assign(**{column: new})
                for old, names in copies.items()
                for new in (names[:3] if name == "compositions" else names)
            ],
            ignore_index=True,
        )
    return replace(results, tables=tables)


@pytest.fixture(scope="session")
def hostile_page(hostile):
    return Page(render_page(hostile))


@pytest.fixture(scope="session")
def classical_page(classical):
    return Page(render_page(classical))
