"""What it takes to repeat the run."""

import pandas as pd

from scam.report.blocks import Blocks, Text
from scam.report.tables import frame_table
from scam.report.view import View


def section(results: View) -> Blocks:
    summary = results.summary
    made = summary["created"].replace("T", " at ").replace("+00:00", " UTC")
    yield Text([f"This run was made on {made}, with seed {summary['seed']}."])
    command = "scam run RESULTS/inputs/config.yaml -o NEW_FOLDER"
    yield Text([command], "listing", "To repeat it from its results folder")
    versions = pd.DataFrame(summary["versions"].items(), columns=["software", "version"])
    yield frame_table("Versions.", versions)
    checksums = pd.DataFrame(summary["checksums"].items(), columns=["file", "SHA-256"])
    yield frame_table("Checksums of the files in inputs/.", checksums)
    yield Text(configuration(results), "listing", "The configuration, inputs/config.yaml")


def configuration(results: View) -> list[str]:
    return results.inputs.get("config.yaml", b"").decode(errors="replace").splitlines()
