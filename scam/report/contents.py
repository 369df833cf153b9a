"""Which sections the page of one run has, in order. Each is made by sections/<key>.py."""

from functools import partial
from importlib import import_module, util

from scam.cautions import by_weight
from scam.config.analyses.sections import STEPS
from scam.report.blocks import Blocks, Section, Text, warning_blocks
from scam.report.tables import brief_table, estimates
from scam.report.view import View

_OF_FIT = {
    "trends": "The stock over time",
    "reference_points": "Reference points",
    "data": "Data and fit",
    "selectivity": "Selectivity and recruitment",
    "processes": "Process deviations",
    "covariates": "Covariates",
    "parameters": "Likelihood and parameters",
}
_CLASSICAL = {
    "vpa": "Virtual population analysis",
    "separable_vpa": "Separable VPA",
    "growth": "Growth",
    "yield_per_recruit": "Yield per recruit",
    "stock_recruit": "Spawners and recruits",
    "surplus_production": "Surplus production",
    "equilibrium": "Equilibrium yield",
    "tagging": "Tag returns",
    "catchability": "Catchability",
}


def _from_file(key: str, results: View) -> Blocks:
    yield from import_module(f"scam.report.sections.{key}").section(results)


def _analysis(name: str, results: View) -> Blocks:
    """An analysis's own sentences and warnings, and then its file's section, or a plain one."""
    yield Text([line for line in results.summary["analyses"][name] if line])
    prefix = f"{name}: "
    grave, lesser = (
        [text.removeprefix(prefix) for text in texts if text.startswith(prefix)]
        for texts in by_weight(results.summary)
    )
    yield from warning_blocks(grave, lesser)
    # A name from a results folder must not choose a module.
    if name in STEPS | _CLASSICAL and util.find_spec(f"scam.report.sections.{name}"):
        yield from _from_file(name, results)
    else:
        yield from brief_table(results, name)
        yield from estimates(results, name)


def sections(results: View) -> list[Section]:
    done = results.summary.get("analyses", {})
    steps = sorted(STEPS.items(), key=lambda item: item[1].place)
    titles = {key: step.title for key, step in steps} | _CLASSICAL
    opening = {"status": "Summary"} | (_OF_FIT if results.converged is not None else {})
    for key, table in [("processes", "process_deviations"), ("covariates", "covariates")]:
        if not results.has(table):
            opening.pop(key, None)
    if results.has("f_at_age") and "selectivity" in opening:
        opening["selectivity"] = "F at age and recruitment"
    found = [Section(key, title, partial(_from_file, key)) for key, title in opening.items()]
    found += [Section(key, titles[key], partial(_analysis, key)) for key in titles if key in done]
    # A user's own Analysis, joined with Results.of.
    for at, name in enumerate([name for name in done if name not in titles], 1):
        found.append(Section(f"other_{at}", name, partial(_analysis, name)))
    return [*found, Section("record", "Repeating this run", partial(_from_file, "record"))]
