"""The sections for recruitment, survival and F."""

from typing import Any

import numpy as np

from scam.config.state_space import WITH_RECRUITS
from scam.importers.draft import Draft
from scam.importers.sam.config_file import NONE
from scam.importers.sam.configuration import Configuration
from scam.importers.sam.groups import by_age, group, in_words
from scam.wording import counted, listed, quoted

_CURVES = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "mean", 61: "hockey_stick"}
_CORRELATIONS = {0: "none", 1: "equal", 2: "ar1"}
_SEPARABLE = 3


def _periods(sam: Configuration, draft: Draft) -> list[Any]:
    """A break is the last year of its period."""
    breaks = []
    for word in sam.entries.optional("constRecBreaks").words:
        if word.number is None:
            raise word.error(f"{quoted(word.text)} is not a year; correct it")
        breaks.append(word.number)
    levels = (np.array(breaks)[None, :] < sam.years[:, None]).sum(axis=1)
    # The first year's recruits have no density, so a period of that year alone has no level.
    levels[0] = levels[1]
    periods = [in_words(group(years=sam.years[levels == level])) for level in np.unique(levels)]
    if len(periods) <= len(breaks):
        draft.note(
            f"Some periods of $constRecBreaks hold none of the years {listed(sam.years[1:])}, "
            "whose recruits are predicted, and are passed over."
        )
    return periods


def recruitment(sam: Configuration, draft: Draft) -> dict[str, Any]:
    curve = _CURVES[sam.code("stockRecruitmentModelCode")]
    section: dict[str, Any] = {"curve": curve}
    if curve == "mean":
        return section | ({"periods": periods} if len(periods := _periods(sam, draft)) > 1 else {})
    if sam.entries.optional("constRecBreaks").words:
        draft.note("$constRecBreaks is passed over, as in SAM: it needs recruitment code 3.")
    if curve != "random_walk":
        section["lag"] = sam.ages[0]
    if curve in ("ricker", "beverton_holt"):
        section["unfished_biology"] = "last_year"
    return section


def survival(sam: Configuration) -> dict[str, Any]:
    entry = sam.entries.required("keyVarLogN")
    keys = sam.keys(entry.words or entry.exactly(len(sam.ages), ", one for each age"))
    if (keys == NONE).any():
        raise entry.words[0].error(
            f"has no key at {counted('age', sam.ages[keys == NONE])}; give every age one"
        )
    return {
        "sd": [
            {**one, "shared": WITH_RECRUITS} if key == keys[0] else in_words(one)
            for key, one in by_age(keys[1:], sam.ages[1:])
        ]
    }


def _step_groups(sam: Configuration, draft: Draft) -> list[Any]:
    """An F that several ages share takes the key of the youngest."""
    given, fished = sam.matrix("keyVarF")[0], sam.states != NONE
    youngest = (sam.states[:, None] == sam.states).argmax(axis=1)
    keys, ages = given[youngest][fished], sam.ages[fished]
    if (keys == NONE).any():
        raise sam.row_error(
            "keyVarF", 0, f"has no key for the F of {counted('age', ages[keys == NONE])}; give one"
        )
    text = "As in SAM, ages that share an F take the key of the youngest, and not their own: {}."
    draft.note_ages(text, "$keyVarF", ages[(keys != given[fished]) & (given[fished] != NONE)])
    return [in_words(one) for _, one in by_age(keys, ages)]


def fishing_mortality(sam: Configuration, draft: Draft) -> dict[str, Any]:
    """The keys of ``at_age``. Its ``ages`` are in the order of the states, which AR(1) follows."""
    ages = [in_words(one) for _, one in sorted(by_age(sam.states, sam.ages))]
    if (flag := sam.code("corFlag")) == _SEPARABLE:
        return {"ages": ages, "form": "separable"}
    correlation = _CORRELATIONS[flag] if len(ages) > 1 else "none"
    return {"ages": ages, "sd": _step_groups(sam, draft), "correlation": correlation}


def mean_f(sam: Configuration) -> dict[str, Any]:
    words = sam.entries.required("fbarRange").exactly(2, ", the first and last age")
    first, last = (word.whole() for word in words)
    if not sam.ages[0] <= first <= last <= sam.ages[-1]:
        raise words[0].error(
            f"{first} to {last} is not a range within ages {listed(sam.ages)}; correct it"
        )
    return {"ages": {"first": first, "last": last}}
