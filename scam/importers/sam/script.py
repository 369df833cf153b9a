"""Reminders of what a SAM user sets in R, and so cannot be imported from any file."""

from scam.importers.draft import Draft
from scam.importers.sam.configuration import Configuration
from scam.importers.sam.fleets import CATCH, table_stem

_WEIGHTS = """If the R script gives this series weights, add them here as a table like its own:
errors: {{{key}: data/{stem}_{key}.csv, ...}}"""
_HOCKEY_STICK = """If the R script fixes rec_pars, give their exponentials here:
unfished_recruits: <exp of the first>
breakpoint: <exp of the second>"""
_FIXED = """If the R script fixes a parameter with `map`, fix it here, on its natural scale and not
SAM's. For example, a group `ages 2-6` becomes {ages: 2-6, fixed: 0.2}."""


def _are_variances(sam: Configuration) -> list[bool]:
    """For each fleet, whether SAM takes its weights as variances."""
    words = sam.entries.optional("fixVarToWeight").words
    if len(flags := {word.whole() for word in words}) <= 1:
        return [1 in flags] * len(sam.fleets)
    return [word.whole() == 1 for word in sam.by_fleet("fixVarToWeight")]


def remind(sam: Configuration, curve: str, draft: Draft) -> dict[tuple[str, ...], str]:
    """Add the notes, and return the comments that show the keys in their places."""
    comments: dict[tuple[str, ...], str] = {("survival",): _FIXED}
    for row, (fleet, fixes) in enumerate(zip(sam.fleets, _are_variances(sam), strict=True)):
        series = ("indices", fleet.name) if row else ("fleets", CATCH, "landings")
        key = "variances" if fixes else "weights"
        comments[*series, "errors"] = _WEIGHTS.format(key=key, stem=table_stem(row))
        if fixes:
            draft.note(
                "$fixVarToWeight is 1, so the R script probably gives variances, which no file "
                "holds. This is not SAM's fit until they are added as `errors.variances`. See "
                "which of these have them: {}.",
                fleet.name,
                summary="Unless the R script's variances have been added, this is not SAM's fit.",
            )
    if curve == "hockey_stick":
        comments["recruitment",] = _HOCKEY_STICK
        draft.note(
            "The R script often fixes a hockey stick (rec_pars), and here it is estimated. If "
            "yours does, this is not SAM's fit until `recruitment.unfished_recruits` and "
            "`recruitment.breakpoint` are set to the exponentials of those two values.",
            summary="If the R script fixes the hockey stick, it must be fixed here too.",
        )
    draft.note(
        "Weights of observations, fixed parameters and changes to the data or the configuration "
        "live in the R script, and are not imported. Read the script. Give weights as a series' "
        "`errors.weights` (`errors.variances` where $fixVarToWeight is 1), and fix a parameter "
        "with `fixed`. The fit's objective should then be SAM's."
    )
    return comments
