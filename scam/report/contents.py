"""Which sections the page of one run has, in order."""

from collections.abc import Callable
from functools import partial

from scam.cautions import by_weight
from scam.report.blocks import Section, Text
from scam.report.sections import checks, classical, forecast, model, opening, refits
from scam.report.sections.common import Blocks, brief_table, estimates, warning_blocks
from scam.results.container import Results

_Builder = Callable[[Results], Blocks]
_OF_FIT: dict[str, tuple[str, _Builder]] = {
    "trends": ("The stock over time", model.trends),
    "reference_points": ("Reference points", model.reference_points),
    "data": ("Data and fit", model.fit_to_data),
    "selectivity": ("Selectivity and recruitment", model.selectivity_and_recruitment),
    "parameters": ("Likelihood and parameters", model.parameters),
}
_OF_ANALYSES: dict[str, tuple[str, _Builder]] = {
    "projection": ("Projections", forecast.projection),
    "sensitivities": ("Sensitivities", refits.sensitivities),
    "retrospective": ("Retrospective", refits.retrospective),
    "residuals": ("Residuals", checks.residuals),
    "hindcast": ("Hindcast", checks.hindcast),
    "influence": ("What the status rests on", checks.influence),
    "profiles": ("Likelihood profiles", refits.profiles),
    "jitter": ("Jitter", refits.jitter),
    "reweighting": ("Reweighting", refits.reweighting),
    "bootstrap": ("Bootstrap ensemble", refits.ensemble),
    "mcmc": ("Bayesian fit", checks.mcmc),
    "self_test": ("Self-test", checks.self_test),
    "vpa": ("Virtual population analysis", classical.vpa),
    "separable_vpa": ("Separable VPA", classical.separable_vpa),
    "growth": ("Growth", classical.growth),
    "yield_per_recruit": ("Yield per recruit", classical.yield_per_recruit),
    "stock_recruit": ("Spawners and recruits", classical.stock_recruit),
    "surplus_production": ("Surplus production", classical.surplus_production),
    "equilibrium": ("Equilibrium yield", classical.equilibrium),
    "tagging": ("Tag returns", classical.tagging),
    "catchability": ("Catchability", classical.catchability),
}


def _analysis(results: Results, name: str, builder: _Builder) -> Blocks:
    """An analysis's own sentences and warnings, and then the rest of its section."""
    yield Text([line for line in results.summary["analyses"][name] if line])
    prefix = f"{name}: "
    grave, lesser = (
        [text.removeprefix(prefix) for text in texts if text.startswith(prefix)]
        for texts in by_weight(results.summary)
    )
    yield from warning_blocks(grave, lesser)
    yield from builder(results)


def _other(results: Results, name: str) -> Blocks:
    yield from brief_table(results, name)
    yield from estimates(results, name)


def sections(results: Results) -> list[Section]:
    done = results.summary.get("analyses", {})
    found = [Section("status", "Summary", partial(opening.status, results))]
    if results.converged is not None:
        found += [
            Section(key, title, partial(builder, results))
            for key, (title, builder) in _OF_FIT.items()
        ]
    found += [
        Section(name, title, partial(_analysis, results, name, builder))
        for name, (title, builder) in _OF_ANALYSES.items()
        if name in done
    ]
    # A user's own Analysis, joined with Results.of.
    for at, name in enumerate([name for name in done if name not in _OF_ANALYSES], 1):
        blocks = partial(_analysis, results, name, partial(_other, name=name))
        found.append(Section(f"other_{at}", name, blocks))
    return [*found, Section("record", "Repeating this run", partial(opening.record, results))]
