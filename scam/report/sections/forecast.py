"""The section of the projections."""

from functools import partial

import pandas as pd

from scam.report.blocks import MISSING, Table, frame_table, number, share, span
from scam.report.layout import Sheet, paged
from scam.report.lookup import has, quantity_label, with_unit
from scam.report.plots.forecast import plot_projection, plot_risk, risk_names
from scam.report.sections.common import Blocks, by_quantity
from scam.results.container import Results

_MOST_SCENARIOS_DRAWN = 12


def _decisions(results: Results, caption: str, rows: pd.DataFrame, folded: bool) -> Table:
    units, columns = results.summary["units"], {"scenario": rows["scenario"], "year": rows["year"]}
    headings = {
        "catch": with_unit("Catch", units["landings"]),
        "f": "F (per year)",
        "spawning_output": quantity_label(results, "spawning_output"),
    }
    for key, heading in headings.items():
        ranges = map(span, rows[f"{key}_lower"], rows[f"{key}_upper"])
        columns[heading] = [
            number(middle) + f"\n{ends}" * (ends not in (MISSING, "0 to 0"))
            for middle, ends in zip(rows[key], ranges, strict=True)
        ]
    names = risk_names(results)
    risks = ["f_above_limit", "spawning_below_limit", "spawning_below_target", "catch_short"]
    columns |= {names[risk]: rows[f"probability_{risk}"] for risk in risks}
    formats = dict.fromkeys(headings.values(), str) | dict.fromkeys(names.values(), share)
    return frame_table(caption, pd.DataFrame(columns), formats, folded=folded)


def projection(results: Results) -> Blocks:
    if not has(results, "projection"):
        return
    rows = results["projection"]
    years, scenarios = rows["year"].unique(), rows["scenario"].unique()
    is_random = rows["draws"].max() > 1
    caption = "Decision table: " + (
        "medians, with 95% intervals beneath, and the share of futures with each outcome."
        if is_random
        else "one deterministic future, in which each outcome happens (100%) or does not."
    )
    chosen = rows["year"].isin([years[0], years[min(2, len(years) - 1)], years[-1]])
    yield _decisions(results, caption, rows[chosen], False)
    if not chosen.all():
        yield _decisions(results, "The decision table for every year.", rows, True)
    panels = by_quantity(plot_projection, results, ["catch", "f", "spawning_output", "recruits"])
    caption = "The median future in each scenario, with the base fit's targets and limits."
    yield Sheet("projection", caption, panels, 2, 2.2)
    if is_random:
        risks = ["f_above_limit", "spawning_below_limit"]
        panels = [partial(plot_risk, results, risk=risk) for risk in risks]
        yield Sheet("risk", "The risk of passing each limit, by year.", panels, 2, 2.0)
        if 3 < len(scenarios) <= _MOST_SCENARIOS_DRAWN:
            panels = [partial(plot_projection, results, scenario=name) for name in scenarios]
            caption = "Spawning output in each scenario, with 95% intervals. The scales differ."
            yield from paged("scenarios", caption, panels, 3, 1.65)
