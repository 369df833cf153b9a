"""WHAM's options, in the words of a reference case's options.json, as an assessment."""

from pathlib import Path

import numpy as np

import scam
from scam.config.overrides import to_document
from scam.config.yaml_text import dump_yaml
from scam.importers.asap.reader import AsapFile

CORRELATIONS = {
    "independent": {},
    "ar1 in age": {"age_correlation": {}},
    "ar1 in year": {"year_correlation": {}},
    "ar1 in age and year": {"age_correlation": {}, "year_correlation": {}},
}
CURVES = {
    "free": {"curve": "free"},
    "mean": {"curve": "mean"},
    "random walk": {"curve": "random_walk"},
    "beverton-holt": {"curve": "beverton_holt", "alpha": {}, "beta": {}},
    "ricker": {"curve": "ricker", "alpha": {}, "beta": {}},
}
FAMILIES = {
    "multinomial": {},
    "dirichlet-multinomial": {"likelihood": "dirichlet_multinomial_saturating"},
    "dirichlet": {"likelihood": "dirichlet"},
    "logistic-normal": {"likelihood": "logistic_normal"},
    "logistic-normal ar1": {"likelihood": "logistic_normal", "age_correlation": {}},
}
FAMILY_ENDINGS = {
    "": {},
    "linear": {"likelihood": "dirichlet_multinomial"},
    "zeros missing": {},
    "zeros pooled": {"zeros": "pooled"},
}
FORMS = {
    "logistic": ("logistic", ["age_50", "slope"]),
    "double logistic": ("double_logistic", ["age_50", "slope", "falling_age_50", "falling_slope"]),
    "decreasing logistic": ("falling_logistic", ["falling_age_50", "falling_slope"]),
}
KNOWN = {
    *("about", "stock", "numbers", "recruitment", "first_year", "bias_correction", "compositions"),
    *("selectivity_changes", "sample_size_everywhere", "index_sd_scale_estimated", "covariate"),
    *("natural_mortality", "catchability_random"),
}
STEEPEST = 40.0


def yearly_deviations(words):
    """In WHAM, deviations that are correlated in year alone are shared by all ages."""
    if words == "ar1 in age":
        raise ValueError("deviations that are the same in every year are not an option of scam")
    return CORRELATIONS[words] | ({"shared": True} if words == "ar1 in year" else {})


def blocks_of(document, dat):
    """Each block with parameters under WHAM's number, and the (series, years) that it serves."""
    file, found = AsapFile(dat.read_bytes(), str(dat)), {}
    for fleet, own in zip(file.fleets, document["fleets"].items(), strict=True):
        for block in own[1]["selectivity"]:
            number = fleet.blocks[block["from"] - file.years[0]]
            served = [
                (f"fleets.{name}.landings", each.blocks == number)
                for name, each in zip(document["fleets"], file.fleets, strict=True)
            ]
            if "form" in block:
                found[number + 1] = block, served
    for number, (name, index) in enumerate(document["indices"].items(), len(file.blocks) + 1):
        found[number] = index["selectivity"][0], [(f"indices.{name}", file.years > -1)]
    return found


def change_block(block, change, seen):
    """``seen`` is the sum of the block's fitted proportions at each age."""
    if "form" in change:
        kept, count = {key: block[key] for key in ("from", "name") if key in block}, len(seen)
        fixed = [
            position + 1 in change.get("fixed", []) for position in range(len(change["values"]))
        ]
        if change["form"] == "by age":
            each = zip(change["values"], fixed, seen < 1e-5, strict=True)
            values = [min(value, 1) if held else 0 if never else {} for value, held, never in each]
            kept |= {"form": "by_age", "values": values}
        else:
            form, names = FORMS[change["form"]]
            kept |= {"form": form, "rescale": form != "double_logistic"}
            for name, value, held in zip(
                names, np.clip(change["values"], 0, count), fixed, strict=True
            ):
                bounds = [0, count]
                if name.endswith("slope"):
                    value, bounds = 1 / max(value, 1 / STEEPEST), [1 / count, STEEPEST]
                kept[name] = float(value) if held else {"start": float(value), "bounds": bounds}
        block.clear()
        block |= kept
    if change.get("random", "none") != "none":
        block["deviations"] = yearly_deviations(change["random"])


def set_selectivity(document, options, dat, stock):
    blocks = blocks_of(document, dat)
    shares = {each.key: each.composition.proportions for each in stock.series if each.composition}
    for change in options.get("selectivity_changes", []):
        if change["block"] in blocks:  # A block that no year uses has no part.
            block, served = blocks[change["block"]]
            seen = sum(
                (years @ shares[key] for key, years in served if key in shares), 0 * stock.ages
            )
            change_block(block, change, seen)


def set_numbers(document, options):
    numbers, corrected = options["numbers"], options["bias_correction"]["process"]
    correlations = CORRELATIONS[numbers.get("correlation", "independent")]
    if numbers["random"] == "none":
        return
    recruitment = CURVES[options["recruitment"]] | {"sigma": {}, "bias_correction": corrected}
    coupled = numbers["random"] == "all ages" and not numbers.get("recruits_decoupled", True)
    if "year_correlation" in correlations and not coupled:
        recruitment["year_correlation"] = {}
    document["recruitment"] = recruitment
    if numbers["random"] == "all ages":
        document["survival"] = correlations | {
            "with_recruits": coupled,
            "bias_correction": corrected,
        }


def most_fished_age(options, dat):
    """WHAM's reference age for the equilibrium: the first of highest F at its start values."""
    file = AsapFile(dat.read_bytes(), str(dat))
    changes = {
        each["block"]: each for each in options.get("selectivity_changes", []) if "form" in each
    }
    ages, total = file.ages, 0.0
    for fleet in file.fleets:
        table = file.blocks[fleet.blocks[0]]
        own = {"form": table.form.replace("_", " "), "values": [p.guess for p in table.parameters]}
        form, p = (changes.get(fleet.blocks[0] + 1, own)[key] for key in ("form", "values"))
        if form == "by age":
            selected = np.clip(p, 0, 1)
        else:
            p = np.clip(p, 1e-3, len(ages))
            limbs = [
                1 / (1 + np.exp(((mid - ages) / width).clip(max=700)))
                for mid, width in p.reshape(-1, 2)
            ]
            selected = {
                "logistic": limbs[0] / limbs[0][-1],
                "decreasing logistic": (1 - limbs[0]) / (1 - limbs[0][0] + 1e-300),
                "double logistic": limbs[0] * (1 - limbs[-1]),
            }[form]
        total = total + fleet.first_f.guess * selected
    return int(ages[np.argmax(total)])


def set_first_year(document, options, dat):
    form, _, correlation = options.get("first_year", "free").partition(", ")
    if form == "equilibrium":
        age = most_fished_age(options, dat)
        document["initial"] = {"form": form, "recruits": {}, "f": {}, "f_age": age}
    elif form == "random":
        document["initial"] = {"form": form} | CORRELATIONS[correlation or "independent"]


def set_observations(document, options):
    document["likelihood"]["bias_correction"] = options["bias_correction"]["observation"]
    for kind in ("fleets", "indices"):
        words = options["compositions"][kind]
        for at, series in enumerate(document[kind].values()):
            family, _, ending = (words if isinstance(words, str) else words[at]).partition(", ")
            if composition := series.get("age_composition"):
                composition |= FAMILIES[family] | FAMILY_ENDINGS[ending]
                if size := options.get("sample_size_everywhere"):
                    composition["sample_size"] = size
    indices = list(document["indices"].values())
    for number in options.get("index_sd_scale_estimated", []):
        indices[number - 1]["sd_scale"] = {}
    for each in options.get("catchability_random", []):
        indices[each["index"] - 1]["catchability_deviations"] = CORRELATIONS[each["random"]]


def set_mortality(document, options, stock, folder):
    """WHAM splits log M into a mean for each age and the rest, and can replace either."""
    settings, biology = options.get("natural_mortality", {}), document["biology"]
    given = stock.at_age["biology.natural_mortality"]
    values, mean = given, np.exp(np.log(given.clip(1e-300)).mean(axis=0))
    if settings.get("random", "none") != "none":
        biology["natural_mortality_deviations"] = yearly_deviations(settings["random"])
        values = np.broadcast_to(mean, given.shape)
    if {"from the file": False, "one estimated value": True}[settings.get("mean", "from the file")]:
        biology["natural_mortality_scale"] = {"start": float(mean.mean())}
        values = values / mean
    if values is not given:
        rows = [["year", *(f"age{age}" for age in stock.ages)]]
        rows += [[year, *row.tolist()] for year, row in zip(stock.years, values, strict=True)]
        (folder / "mortality.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
        biology["natural_mortality"] = "mortality.csv"


def set_covariate(document, options):
    if (given := options.get("covariate")) is None:
        return
    covariate = {
        "file": f"../{given['table']}",
        "column": "value",
        "process": given["process"].replace(" ", "_"),
        "sd": {"given": "sd", "estimated": {}}[given["observation_sd"]],
        **{key: given[key] for key in ("recruitment", "natural_mortality") if key in given},
    }
    if on_indices := given.get("catchability"):
        names = list(document["indices"])
        lag = {"lag": on_indices["lag"]}
        covariate["catchability"] = {names[number - 1]: lag for number in on_indices["indices"]}
    document["covariates"] = {"covariate": covariate}


def assessment(dat: Path, options: dict, folder: Path) -> scam.Assessment:
    """The file ``dat`` under ``options``. ``folder`` is written to, and has any table they name."""
    if unknown := options.keys() - KNOWN:
        raise ValueError(f"these options are not known: {sorted(unknown)}")
    dat, own = Path(dat), Path(folder) / f"model_{len(list(Path(folder).glob('model_*')))}"
    path = scam.import_stock(dat, own, wham=True).config
    imported = scam.load(path)
    document = to_document(imported.config)
    set_selectivity(document, options, dat, imported.stock)
    set_numbers(document, options)
    set_first_year(document, options, dat)
    set_observations(document, options)
    set_mortality(document, options, imported.stock, own)
    set_covariate(document, options)
    path.write_text(dump_yaml(document), encoding="utf-8")
    return scam.load(path)
