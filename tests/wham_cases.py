"""WHAM's reference fits, read in place, with its parameters in scam's terms."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import wham_options

import scam
from scam.config.selectivity import CURVES
from scam.importers.asap.reader import AsapFile

CASES = [
    "01_pollock_fixed_effects",
    "02_yellowtail_recruits",
    "03_yellowtail_all_ages",
    "04_yellowtail_logistic_normal",
    "05_yellowtail_2dar1",
    "06_bluefish_2dar1_coupled",
    "07_yellowtail_selectivity_iid",
    "08_yellowtail_selectivity_2dar1",
    "09_yellowtail_cold_pool",
    "10_yellowtail_covariate_mean",
    "11_yellowtail_random_m",
    "12_yellowtail_random_q",
    "13_yellowtail_covariate_m_q",
    "14_haddock_dirichlet",
    "15_winter_flounder_dirichlet_multinomial",
    "16_herring_two_fleets",
    "17_simulated_biomass_index",
]
COVARIATE, MORTALITY = "covariates.covariate", "biology.natural_mortality_deviations"


def expit(x):
    return 1 / (1 + np.exp(-x))


def rho(x):
    return np.tanh(x / 2)


# WHAM's parameters that are one of scam's: the name, and the value from WHAM's scale.
PLAIN = {
    "log_mean_recruits": ("recruitment.unfished_recruits", np.exp),
    "log_sr_a": ("recruitment.alpha", np.exp),
    "log_sr_b": ("recruitment.beta", np.exp),
    "recruits_log_sd": ("recruitment.sigma", np.exp),
    "recruits_rho_year": ("recruitment.year_correlation", rho),
    "survival_log_sd": ("survival.sd", np.exp),
    "numbers_rho_age": ("survival.age_correlation", rho),
    "numbers_rho_year": ("survival.year_correlation", rho),
    "log_first_recruits": ("initial.recruits", np.exp),
    "log_equilibrium_f": ("initial.f", np.exp),
    "first_year_mean": ("initial.median", np.exp),
    "first_year_log_sd": ("initial.sd", np.exp),
    "first_year_rho_age": ("initial.age_correlation", rho),
    "log_m": ("biology.natural_mortality_scale", np.exp),
    "m_log_sd": (f"{MORTALITY}.sd", np.exp),
    "m_rho_year": (f"{MORTALITY}.year_correlation", rho),
    "beta_recruitment": (f"{COVARIATE}.recruitment.slope", float),
    "beta_m": (f"{COVARIATE}.natural_mortality.slope", float),
    "beta_q": (COVARIATE + ".catchability.{index_name}.slope", float),
    "covariate_mean": (f"{COVARIATE}.level", float),
    "covariate_first": (f"{COVARIATE}.level", float),
    "covariate_log_sd": (f"{COVARIATE}.process_sd", np.exp),
    "covariate_rho_year": (f"{COVARIATE}.year_correlation", rho),
    "covariate_observation_log_sd": (f"{COVARIATE}.sd", np.exp),
    "logit_q": ("{index}.catchability", lambda x: 1000 * expit(x)),
    "q_log_sd": ("{index}.catchability_deviations.sd", np.exp),
    "q_rho_year": ("{index}.catchability_deviations.year_correlation", rho),
    "index_log_sd_scale": ("{index}.sd_scale", np.exp),
    "index_composition_theta": ("{index}.age_composition.theta", np.exp),
    "index_composition_rho": ("{index}.age_composition.age_correlation", expit),
    "fleet_composition_theta": ("{fleet}.age_composition.theta", np.exp),
    "fleet_composition_rho": ("{fleet}.age_composition.age_correlation", expit),
    "selectivity_log_sd": ("{block}.deviations.sd", np.exp),
    "selectivity_rho_age": ("{block}.deviations.age_correlation", rho),
    "selectivity_rho_year": ("{block}.deviations.year_correlation", rho),
}


@dataclass
class Case:
    folder: Path
    dat: Path
    assessment: scam.Assessment

    @classmethod
    def load(cls, reference, name, scratch):
        folder = Path(reference) / "wham" / name
        options = json.loads((folder / "options.json").read_text())
        if covariate := options.get("covariate"):
            shutil.copy(folder / covariate["table"], scratch)
        dat = Path(reference) / "asap3" / options["stock"] / f"{options['stock']}.dat"
        return cls(folder, dat, wham_options.assessment(dat, options, Path(scratch)))

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    @property
    def results(self):
        return json.loads((self.folder / "results.json").read_text())

    def blocks(self):
        """The key and form of each of WHAM's blocks."""
        config, file = self.assessment.config, AsapFile(self.dat.read_bytes(), "")
        found = {
            fleet.blocks[block.first_year - file.years[0]] + 1: (
                f"fleets.{name}.selectivity.{at}",
                block.form,
            )
            for fleet, (name, own) in zip(file.fleets, config.fleets.items(), strict=True)
            for at, block in enumerate(own.selectivity)
            if block.form
        }
        for number, (name, index) in enumerate(config.indices.items(), len(file.blocks) + 1):
            found[number] = f"indices.{name}.selectivity.0", index.selectivity[0].form
        return found

    def fixed_effects(self, values):
        """By scam's names, from a value for each row of fixed_effects.csv."""
        config, stock, blocks = self.assessment.config, self.assessment.stock, self.blocks()
        found, log_f, count = {}, {}, len(stock.ages)
        rows = self.table("fixed_effects").fillna({"series": 1})
        for row, value in zip(rows.itertuples(), values, strict=True):
            at, index = int(row.series), [*config.indices, *[""] * 99][int(row.series) - 1]
            fleet, block = [*config.fleets, *[""] * 99][at - 1], blocks.get(at, ("", ""))
            if row.name in PLAIN:
                name, function = PLAIN[row.name]
                keys = {"fleet": f"fleets.{fleet}", "index": f"indices.{index}", "block": block[0]}
                found[name.format(index_name=index, **keys)] = function(value)
            elif row.name in ("log_f_first", "log_f_change"):
                log_f.setdefault(fleet, []).append(value)
            elif row.name == "log_numbers" and row.year > stock.years[0]:
                found[f"recruitment.recruits[{row.year:.0f}]"] = np.exp(value)
            elif row.name == "log_numbers":
                name = "recruits" if row.position == 1 else f"numbers[age {row.position:.0f}]"
                found[f"initial.{name}"] = np.exp(value)
            elif block[1] == "by_age":
                found[f"{block[0]}.values[age {row.position:.0f}]"] = expit(value)
            else:
                name, size = CURVES[block[1]][int(row.position) - 1], count * expit(value)
                found[f"{block[0]}.{name}"] = 1 / size if name.endswith("slope") else size
        for fleet, steps in log_f.items():
            names = (f"fleets.{fleet}.fishing_mortality[{year}]" for year in stock.years)
            found |= zip(names, np.exp(np.cumsum(steps)), strict=True)
        return found


def by_scams_component(results, config):
    """WHAM's components, under the labels of scam's that sum to each."""
    parts, found = results["components"], {}
    for kind, names, own in [
        ("landings", config.fleets, "catch"),
        ("index", config.indices, "index"),
    ]:
        for at, name in enumerate(names):
            found[f"{name} {kind}",] = parts[own][at]
            found[f"{name} {kind} ages",] = parts[f"{own}_composition"][at]
    return found | {
        ("recruitment", "survival"): parts["numbers"],
        ("first year",): parts["first_year"],
        ("natural mortality deviations",): parts["natural_mortality"],
        tuple(f"{name} catchability deviations" for name in config.indices): parts["catchability"],
        ("covariate process",): parts["covariate_process"],
        ("covariate observations",): parts["covariate_observations"],
    }
