"""The ``tagging`` section."""

from itertools import compress

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.tagging import Columns, Juveniles, Releases, TagInput
from scam.classical.kernels.tags import sequential_analysis
from scam.classical.methods.common import amount, call, long_table, row
from scam.classical.methods.tag_releases import Returns, adjust_for_taggers
from scam.config.classical.tags import Tagging
from scam.core.catch import exploitation_rate
from scam.wording import some

_RATES = ["natural_mortality", "f", "z", "exploitation_rate"]


def _adults(reader: SectionReader, releases: Releases) -> Analysis:
    options: Tagging = reader.options
    returns = Returns(reader, releases)
    table = returns.by_release(options.tag_loss)
    mean, se = table[_RATES].mean(), table[_RATES].sem()
    if negative := list(compress(releases.names(returns.chosen), table["natural_mortality"] <= 0)):
        text = f"M is 0 or less for {some(negative)}: more tags came back than their decline allows"
        if mean["natural_mortality"] <= 0:
            raise reader.fault("releases", f"{text}; check the counts and the type A errors")
        reader.warnings.append(f"{text}. It stays in the mean.")
    losses = [
        {"tag_loss": loss, **returns.by_release(loss)[_RATES].mean(), "release_count": len(table)}
        for loss in sorted({options.tag_loss, *options.tag_losses})
    ]
    tables = {
        "tagging": table,
        "tagging_recoveries": returns.recoveries(),
        "tagging_tag_loss": pd.DataFrame(losses),
        "tagging_checks": returns.checks(),
    }
    case = f"mean of {len(table)} releases"
    units = ["per year", "per year", "per year", ""]
    rows = [row(*parts, case) for parts in zip(_RATES, mean, se, units, strict=True)]
    lines = [
        f"M is {amount(mean['natural_mortality'], 'per year', se['natural_mortality'])}, F "
        f"{amount(mean['f'])} and the exploitation rate {amount(mean['exploitation_rate'])}: the "
        f"{case} at a tag loss of {options.tag_loss:g}."
    ]
    if options.likelihood:
        fits, tables["tagging_likelihood_recoveries"] = returns.likelihoods()
        tables["tagging_likelihood"] = fits
        for fit in fits.itertuples():
            case = f"{fit.model}, {fit.releases} releases"
            m, error = fit.natural_mortality, fit.se
            rows.append(row("likelihood_natural_mortality", m, error, "per year", case))
            rows.append(row("overdispersion", fit.overdispersion, case=case))
        if len(fits):
            fit = fits.iloc[0]
            lines.append(
                f"The likelihood ({fit['model']}, on {fit['release_count']} releases) gives M "
                f"{amount(fit['natural_mortality'], se=fit['se'])}, "
                f"allowing for an overdispersion of {fit['overdispersion']:.3g}."
            )
        if len(poor := fits[fits["p_value"] < 0.01]):
            reader.warnings.append(
                f"The multinomial likelihood fits badly in {len(poor)} of {len(fits)} cases "
                f"(Pearson X2 per degree of freedom up to {poor['overdispersion'].max():.0f}). Its "
                "standard errors are widened to match, but its M may be biased."
            )
    tables["estimates"] = estimates_table("tagging", rows)
    return Analysis("tagging", tables, tuple(lines))


def _sequential(
    reader: SectionReader, data: Juveniles, m: float, u: float
) -> dict[str, pd.DataFrame]:
    options = reader.options.sequential
    recovered = data.recovered / reader.options.reporting_rate
    alive, f = call(sequential_analysis, recovered, data.last, u, m, whole_fish=options.whole_fish)
    index, last = np.arange(len(data.ages)), data.last[:, None]
    if empty := list(data.areas[~(alive > 0).all(axis=1)]):
        raise reader.fault("sequential", f"{some(empty)} rounds to no fish; remove whole_fish")
    f = np.where(index < last, f, np.nan)
    table = long_table(
        {"area": data.areas, "age": data.ages},
        recovered=data.recovered,
        alive=alive,
        exploitation_rate=np.where(index < last, call(exploitation_rate, f, m), u),
        f=f,
        survival=np.exp(-f - m),
        assumed=index == last,
    )
    tables = {"tagging_sequential": table[(index <= last).ravel()].reset_index(drop=True)}
    if data.tagged is not None:
        loss = 1 - alive[:, 0] / (data.tagged * np.exp(-options.years_before_fishing * m))
        tables["tagging_juvenile_loss"] = pd.DataFrame(
            {"area": data.areas, "tagged": data.tagged, "alive": alive[:, 0], "tag_loss": loss}
        )
        if (loss < 0).any():
            reader.warnings.append(
                f"Tag loss is negative for {some(list(data.areas[loss < 0]))}: more fish are "
                "estimated alive than could have survived, so M or the last u does not hold there."
            )
    return tables


def _availability(found: Columns, fished: Columns) -> pd.DataFrame:
    """Each year class's share of recoveries per unit of standardised effort, then their mean."""
    effort = pd.DataFrame(fished)
    # Effort times the port's catch rate over the mean rate, so that a unit lands the same catch.
    effort["standard"] = effort["catch"] / (effort["catch"] / effort["effort"]).mean()
    returns = pd.DataFrame(found)
    totals = returns.groupby(["area", "year_class"], sort=False)["recovered"].sum()
    cells = totals[totals > 0].rename("total").reset_index()
    cells = cells.merge(pd.DataFrame({"age": np.unique(found["age"])}), how="cross")
    cells = cells.assign(year=cells["year_class"] + cells["age"]).merge(effort, on="year")
    cells = cells.merge(returns, how="left").fillna({"recovered": 0.0})
    cells["availability"] = cells["recovered"] / cells["total"] / cells["standard"]
    return cells.groupby(["area", "age", "port"], sort=False, as_index=False).agg(
        availability=("availability", "mean"),
        recovered=("recovered", "sum"),
        year_classes=("year_class", "size"),
    )


def analyse(reader: SectionReader, data: TagInput) -> Analysis:
    tables = {"estimates": estimates_table("tagging", [])}
    lines: list[str] = []
    if (releases := data.releases) is not None:
        if data.taggers is not None:
            releases, tables["tagging_taggers"] = adjust_for_taggers(releases, data.taggers)
        adults = _adults(reader, releases)
        tables |= adults.tables
        lines += adults.lines
    if data.juveniles is not None:
        options, estimates = reader.options.sequential, tables["estimates"].set_index("quantity")
        m = options.natural_mortality or estimates.at["natural_mortality", "estimate"]
        u = options.exploitation_rate or estimates.at["exploitation_rate", "estimate"]
        tables |= _sequential(reader, data.juveniles, float(m), float(u))
        age = data.juveniles.ages[0]
        cells = tables["tagging_sequential"]
        rates = cells["exploitation_rate"][(cells["age"] == age) & ~cells["assumed"]]
        lines.append(
            f"Exploitation at age {age} runs from {rates.min():.2f} to {rates.max():.2f} over "
            f"{len(rates)} areas, by sequential analysis at M = {m:.4g}."
            if len(rates)
            else f"No area has returns after age {age}, so no rate is estimated by sequence."
        )
    if data.availability is not None:
        table = tables["tagging_availability"] = _availability(*data.availability)
        lines.append(
            f"Relative availability is given for {table['area'].nunique()} areas and "
            f"{table['port'].nunique()} ports."
        )
    return Analysis("tagging", tables, tuple(lines))
