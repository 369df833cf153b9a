"""Which keys go with each kind of random effect, and which cannot."""

from collections.abc import Iterator

from scam.config.base import Section
from scam.config.compositions import Sampled
from scam.config.faults import suggestion
from scam.config.forms import fields_by_key
from scam.config.schema import Config
from scam.config.series import AT_AGE, Discards, Fleet, Index, Totals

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


def _refused(keys: list[str], beside: str, why: str) -> Iterator[Fault]:
    return ((key, f"cannot be used with {beside}, {why}; remove it") for key in keys)


def _every_series(config: Config) -> Iterator[tuple[str, Totals]]:
    for name, fleet in config.fleets.items():
        yield f"fleets.{name}.{fleet.catch_key}", fleet.catch
        if fleet.discards:
            yield f"fleets.{name}.discards", fleet.discards
    yield from ((f"indices.{name}", index) for name, index in config.indices.items())


def _every_owner(config: Config) -> Iterator[tuple[str, Fleet | Discards | Index]]:
    """Whatever may have compositions."""
    for name, fleet in config.fleets.items():
        yield f"fleets.{name}", fleet
        if fleet.discards:
            yield f"fleets.{name}.discards", fleet.discards
    yield from ((f"indices.{name}", index) for name, index in config.indices.items())


def _needing_f_states(config: Config) -> Iterator[str]:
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


def _with_f_states(config: Config) -> Iterator[Fault]:
    def refused(keys: list[str], why: str) -> Iterator[Fault]:
        return _refused(keys, f"survival and a catch of {AT_AGE}", f"under which {why}")

    if len(config.fleets) > 1:
        yield "fleets", f"a catch of {AT_AGE} takes one fleet; add their catches at age together"
    keys = [f"initial.{name}" for name in sorted(config.initial.model_fields_set)]
    yield from refused(keys, "the first year's numbers have a flat prior")
    keys = _changed("likelihood", config.likelihood, "bias_correction", "constants")
    for key, series in _every_series(config):
        keys += _changed(key, series, "constant", "sd_scale")
        if series.errors and series.errors.correlation != "none" and not series.is_at_age:
            yield f"{key}.errors.correlation", "a total has no ages to be correlated; remove it"
    yield from refused(keys, "observations are plain lognormal")
    keys = ["length_at_age"] * bool(config.length_at_age)
    for key, owner in _every_owner(config):
        keys += _changed(key, owner, *Sampled.model_fields)
    keys += [f"fleets.{name}.dead_discards" for name, f in config.fleets.items() if f.dead_discards]
    yield from refused(keys, "all data are totals or numbers at age")
    for name, fleet in config.fleets.items():
        key, by_year = f"fleets.{name}", fleet.fishing_mortality
        keys = _changed(key, fleet, "age_composition", "discards", "selectivity")
        keys += _changed(f"{key}.landings", fleet.catch, "missing_years")
        keys += [k for k in _changed(f"{key}.fishing_mortality", by_year) if k[-7:] != ".at_age"]
        yield from refused(keys, "the whole catch at age sets F at age")
    for name, index in config.indices.items():
        own = ("selectivity", "fleet_selectivity", "age_composition", "catchability_changes")
        keys = _changed(f"indices.{name}", index, *own, "catchability_maximum")
        yield from refused(keys, f"an index is a total or has measure: {AT_AGE}")
        if index.is_at_age and "catchability" in index.model_fields_set:
            remedy = "name groups of ages, or give one value for all, under catchability_at_age"
            yield f"indices.{name}.catchability", f"is for an index of totals; {remedy}"
        if index.measure == "fishable_biomass" and "timing" in index.model_fields_set:
            yield f"indices.{name}.timing", "fishable biomass is always of mid-year; remove it"


def _with_survival(config: Config) -> Iterator[Fault]:
    assert config.survival is not None
    recruitment = config.recruitment
    penalised = ("cv", "first_year_sigma", "likelihood_weight", "sum_to_zero", "deviations")
    keys = _changed("recruitment", recruitment, *penalised)
    keys += ["recruitment.random_effects"] * (recruitment.random_effects is False)
    yield from _refused(keys, "survival", "under which recruits are plain random effects")
    if recruitment.curve == "free":
        yield "recruitment.curve", "with survival, recruits are random too; set it to mean"
    if config.survival.with_recruits and recruitment.year_correlation is not None:
        why = "under which recruits take survival's"
        yield from _refused(["recruitment.year_correlation"], "survival.with_recruits", why)
    if not config.has_f_states:
        keys = _changed("initial", config.initial, "lead_in_years", "penalty")
        yield from _refused(keys, "survival", "under which only later years follow the process")
        if config.likelihood.constants.startswith("asap"):
            yield "likelihood.constants", "ASAP3's do not suit survival; set it to full, or none"
    # Every year's recruits would then depend on one year's random effects.
    needs_phi0 = recruitment.curve != "mean" or recruitment.unfished_spawning_output
    if config.has_random_mortality and needs_phi0 and recruitment.unfished_biology != "annual":
        yield (
            "recruitment.unfished_biology",
            "cannot be one year's where survival and natural mortality are both random; "
            "remove it, or give the curve by alpha and beta",
        )


def _of_covariates(config: Config) -> Iterator[Fault]:
    recruitment, indices = config.recruitment, list(config.indices)
    for name, covariate in config.covariates.items():
        key = f"covariates.{name}"
        for index in (index for index in covariate.catchability if index not in indices):
            remedy = suggestion(index, indices)
            yield f"{key}.catchability.{index}", f"there is no index {index!r}; {remedy}"
        if (effect := covariate.recruitment) is None:
            continue
        curves = ["beverton_holt", "ricker", *["mean"] * (effect.form == "controlling")]
        if recruitment.curve not in curves:
            text = f"a {effect.form} effect does not suit the curve {recruitment.curve}"
            yield f"{key}.recruitment", f"{text}; set recruitment.curve to {' or '.join(curves)}"
        keys = _changed("recruitment", recruitment, "sum_to_zero", "deviations")
        yield from _refused(keys, f"{key}.recruitment", "under which the curve changes by year")


def _for_plain_recruits(config: Config) -> Iterator[str]:
    """The keys that tie distant years together, or that need deviations which are parameters."""
    own = ("deviation_years", "mean_multiplier", "early_penalty", "late_penalty", "fecundity")
    yield from _changed("recruitment", config.recruitment, *own, "with_log_sigma")
    if config.recruitment.has_penalised_correlation:
        yield "recruitment.year_correlation"
    if config.initial.form == "on_curve":
        yield "initial.form"
    for key, owner in _every_owner(config):
        ages = [(f"{key}.age_composition", owner.age_composition)] + [
            (f"{key}.other_age_compositions.{name}", each)
            for name, each in owner.other_age_compositions.items()
        ]
        for own_key, options in ages + [(at, each) for at, _, each in owner.lengths(key)]:
            if options is not None and options.pooled_years:
                yield f"{own_key}.pooled_years"


def option_faults(config: Config) -> Iterator[Fault]:
    """The keys that do not suit the model's random effects."""
    if config.has_f_states:
        yield from _with_f_states(config)
    else:
        needs = ["add `survival: {}` at the top level"] * (config.survival is None)
        if not any(fleet.catch.is_at_age for fleet in config.fleets.values()):
            needs.append(f"give the landings measure: {AT_AGE}")
        need = " and ".join(needs)
        text = f"is for a state-space model of the catch at age; {need}, or remove it"
        yield from ((key, text) for key in _needing_f_states(config))
    if config.survival is not None:
        yield from _with_survival(config)
    elif config.has_free_first_recruits:
        own = ("sum_to_zero", "deviations", "first_year_sigma", "deviation_years")
        why = "as the first recruits are then apart from the others"
        beside = "initial.recruits, a random first year or a random walk"
        yield from _refused(_changed("recruitment", config.recruitment, *own), beside, why)
    if config.is_state_space:
        text = "is for a model whose only random effects are independent recruits"
        remedy = "remove it, or the others"
        if config.recruitment.follows_last_year and config.survival is None:
            remedy += "; with recruitment.random_effects: false, a year_correlation is penalised"
        yield from ((key, f"{text}; {remedy}") for key in _for_plain_recruits(config))
        if config.recruitment.estimates_sigma and not config.has_random_recruits:
            yield (
                "recruitment.random_effects",
                "cannot be false while sigma is estimated beside other random effects; remove it",
            )
    elif config.initial.form == "on_curve" and config.recruitment.curve == "free":
        yield "initial.form", "on_curve needs a curve; set recruitment.curve to mean, or another"
    yield from _of_covariates(config)
