"""Refusing, by entry and value, the options of SAM that scam does not have."""

from scam.errors import Problems
from scam.importers.sam.config_file import Entries, Entry, Word
from scam.wording import quoted

_REMEDY = "Changing it makes another model than SAM's; if that is wanted, edit a copy of the file"
_READ = {
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyLogFsta", "keyVarF", "keyVarLogN"),
    *("constRecBreaks", "keyLogFpar", "keyQpow", "keyVarObs", "predVarObsLink", "keyCorObs"),
    *("noScaledYears", "keyScaledYears", "keyParScaledYA", "keyXtraSd"),
}
# These act only when the biology is modelled, which is refused by the entry that switches it on.
_IDLE = {
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar"),
}
_HEAVY_TAILS = ("0", "errors are normal, with no share of a t distribution")
_KNOWN_BIOLOGY = ("0", "weights, maturity and M are taken as known")
_LATER = "this option of later versions of SAM must be switched off"
# The values that each may have, and what they mean.
_ALLOWED = {
    "corFlag": ("0 1 2 3", "F is independent, equally correlated, AR(1) or separable"),
    "stockRecruitmentModelCode": (
        "0 1 2 3 61",
        "recruitment is a random walk, Ricker, Beverton-Holt, constant or a hockey stick",
    ),
    "obsCorStruct": ("ID AR US", "errors are independent, AR(1) or unstructured"),
    "keyBiomassTreat": ("-1 NA 0 2 5", "an index is of spawning, fishable or total biomass"),
    "obsLikelihoodFlag": ("LN", "observations are lognormal"),
    "fixVarToWeight": ("0 1", "a weight is relative, or is the variance"),
    "keyVarLogP": ("-1 NA", "a stock has no spawning components"),
    "initState": ("0", "the first year has a flat prior"),
    "logNMeanAssumption": ("0", "the processes give the median of numbers"),
    **dict.fromkeys(["fracMixF", "fracMixN", "fracMixObs"], _HEAVY_TAILS),
    **dict.fromkeys(["stockWeightModel", "catchWeightModel"], _KNOWN_BIOLOGY),
    **dict.fromkeys(["matureModel", "mortalityModel"], _KNOWN_BIOLOGY),
    **dict.fromkeys(["recruitmentAutocorrelation", "seasonFixedEffect"], ("0", _LATER)),
    **dict.fromkeys(["keyScaleMModel", "recVarScaleDegree"], ("0", _LATER)),
    **dict.fromkeys(["isFishingSeason", "fecundityScaling"], ("1", _LATER)),
    "mortalityModelMeanStructure": ("-1", _LATER),
    "seasonFirstYear": ("-Inf", _LATER),
}


def _plain(word: Word) -> str:
    return word.text if word.number is None else f"{word.number + 0:.15g}"


def _check(name: str, entry: Entry) -> None:
    shown = quoted(" ".join(word.text for word in entry.words))
    if name in _ALLOWED:
        allowed, meaning = _ALLOWED[name]
        for word in (word for word in entry.words if _plain(word) not in allowed.split()):
            raise word.error(
                f"{quoted(word.text)} is not supported, only {', '.join(allowed.split())} "
                f"({meaning}). {_REMEDY}"
            )
    elif name == "seasonTimes":
        if list(map(_plain, entry.words)) != ["0", "1"]:
            raise entry.error(f"{shown} is not supported, only 0 1 (one season). {_REMEDY}")
    elif not (name.startswith("key") and all(word.is_none for word in entry.words)):
        raise entry.error(
            f"this entry, with the value {shown}, is not supported. Check its spelling; if it has "
            "no effect on your fit in SAM, remove it from a copy of the file"
        )


def refuse_unsupported(entries: Entries) -> None:
    """Raise one error that names every entry and value that scam cannot reproduce."""
    problems = Problems()
    for name, entry in entries.by_name.items():
        if name not in _READ | _IDLE:
            with problems.collect():
                _check(name, entry)
    with problems.collect():
        for row in entries.optional("keyLogFsta").rows[1:]:
            for word in (word for word in row if word.key() >= 0):
                raise word.error(
                    f"{quoted(word.text)} beyond the first row is not supported: it gives F to a "
                    "second catch fleet. Add the catches up to one fleet, and fit that in SAM too"
                )
    problems.raise_if_any()
