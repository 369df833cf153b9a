"""Which keys go with ``survival``, and which cannot."""

from collections.abc import Iterator

from scam.config.base import Section
from scam.config.forms import fields_by_key
from scam.config.schema import Config
from scam.config.series import AT_AGE, Totals

Fault = tuple[str, str]  # a dotted key, and what is wrong with it


def _changed(key: str, section: Section, *names: str) -> list[str]:
    """The dotted keys, of those named or else of all, that are set to other than their defaults."""
    fields = type(section).model_fields
    keys = dict(zip(fields, fields_by_key(type(section)), strict=True))
    return [
        f"{key}.{keys[name]}"
        for name in names or fields
        if name in section.model_fields_set
        and getattr(section, name) != fields[name].get_default(call_default_factory=True)
    ]


def _every_series(config: Config) -> Iterator[tuple[str, Totals]]:
    for name, fleet in config.fleets.items():
        yield f"fleets.{name}.landings", fleet.landings
        if fleet.discards:
            yield f"fleets.{name}.discards", fleet.discards
    yield from ((f"indices.{name}", index) for name, index in config.indices.items())


def _needing_survival(config: Config) -> Iterator[str]:
    yield from ["recruitment.curve"] * (config.recruitment.curve == "random_walk")
    yield from _changed("recruitment", config.recruitment, "periods")
    for key, series in _every_series(config):
        own = {"errors", "last_year", "multiplier", "catchability_at_age", "power_at_age"}
        yield from _changed(key, series, *sorted(own & type(series).model_fields.keys()))
        if getattr(series, "measure", None) in (AT_AGE, "fishable_biomass"):
            yield f"{key}.measure"
    for name, fleet in config.fleets.items():
        yield from _changed(f"fleets.{name}.fishing_mortality", fleet.fishing_mortality, "at_age")
    if config.retrospective and config.retrospective.cut == "each_series":
        yield "retrospective.cut"


def _not_with_survival(config: Config) -> Iterator[Fault]:
    def refused(keys: list[str], why: str) -> Iterator[Fault]:
        return ((key, f"cannot be used with survival, {why}; remove it") for key in keys)

    recruitment = config.recruitment
    penalised = ("cv", "first_year_sigma", "likelihood_weight", "sum_to_zero", "deviations")
    keys = _changed("recruitment", recruitment, *penalised)
    keys += ["recruitment.random_effects"] * (recruitment.random_effects is False)
    yield from refused(keys, "under which recruits are plain random effects")
    keys = [f"initial.{name}" for name in sorted(config.initial.model_fields_set)]
    yield from refused(keys, "under which the first year's numbers have a flat prior")
    keys = _changed("likelihood", config.likelihood, "bias_correction", "constants")
    keys += [
        found for key, each in _every_series(config) for found in _changed(key, each, "constant")
    ]
    yield from refused(keys, "under which observations are plain lognormal")
    for name, fleet in config.fleets.items():
        key, by_year = f"fleets.{name}", fleet.fishing_mortality
        keys = _changed(key, fleet, "age_composition", "discards", "selectivity")
        keys += _changed(f"{key}.landings", fleet.landings, "missing_years")
        keys += [k for k in _changed(f"{key}.fishing_mortality", by_year) if k[-7:] != ".at_age"]
        yield from refused(keys, "under which the whole catch at age sets F at age")
    for name, index in config.indices.items():
        own = ("selectivity", "fleet_selectivity", "age_composition", "catchability_changes")
        why = f"under which an index is a total or has measure: {AT_AGE}"
        yield from refused(_changed(f"indices.{name}", index, *own), why)
        if index.is_at_age and "catchability" in index.model_fields_set:
            remedy = "name groups of ages, or give one value for all, under catchability_at_age"
            yield f"indices.{name}.catchability", f"is for an index of totals; {remedy}"
        if index.measure == "fishable_biomass" and "timing" in index.model_fields_set:
            yield f"indices.{name}.timing", "fishable biomass is always of mid-year; remove it"


def option_faults(config: Config) -> Iterator[Fault]:
    """The keys that do not suit the presence or absence of ``survival``."""
    if not config.is_state_space:
        text = "is for a state-space model; add `survival: {}` at the top level, or remove it"
        yield from ((key, text) for key in _needing_survival(config))
        return
    if len(config.fleets) > 1:
        yield "fleets", "survival takes one fleet; add their catches at age together"
    for name, fleet in config.fleets.items():
        if not fleet.landings.is_at_age:
            text = f"survival needs the catch at age; give that table, with measure: {AT_AGE}"
            yield f"fleets.{name}.landings", text
    for key, series in _every_series(config):
        if series.errors and series.errors.correlation != "none" and not series.is_at_age:
            yield f"{key}.errors.correlation", "a total has no ages to be correlated; remove it"
    yield from _not_with_survival(config)
