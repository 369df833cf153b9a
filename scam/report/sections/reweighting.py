"""Francis's multipliers, and the reweighted fit."""

from scam.report.blocks import Blocks
from scam.report.sections.sensitivities import overlaid
from scam.report.tables import runs_table, stored
from scam.report.view import View


def section(results: View) -> Blocks:
    if results.has("reweighting"):
        caption = "Francis's multipliers of the sample sizes, with 95% intervals."
        yield from stored(results, "reweighting", caption, folded=True)
        yield from runs_table(results, "reweighting")
        yield from overlaid(results, "reweighting", "The base fit and the reweighted one.")
