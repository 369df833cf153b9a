"""Statistical catch-at-age stock assessment on JAX.

    assessment = scam.load("config.yaml")
    fit = scam.fit(assessment)
    fit.reference_points

Names are imported when first used, so that the command line starts at once.
"""

import importlib
import os
import sys
from typing import Any

from scam import imported_code  # noqa: F401  (it notes the code before any is imported)
from scam.version import __version__

# Arrays that the user makes before scam's first computation must be 64-bit too.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

_HOMES = {
    "InputError": "errors",
    "Analysis": "analysis",
    "Assessment": "inputs.assessment",
    "load": "runner",
    "run": "runner",
    "Fit": "fitting.fit",
    "fit": "fitting.fit",
    "Results": "results.container",
    "open_results": "results.reading",
    "write_example": "examples",
    "import_stock": "importers",
    "sensitivities": "analyses.sensitivities",
    "retrospective": "analyses.retrospective",
    "jitter": "analyses.jitter",
    "profiles": "analyses.profiles",
    "reweighting": "analyses.reweighting",
    "bootstrap": "analyses.bootstrap",
    "residuals": "analyses.residuals",
    "hindcast": "analyses.hindcast",
    "self_test": "analyses.self_test",
    "influence": "analyses.influence",
    "mcmc": "analyses.mcmc",
    "projection": "analyses.projection",
}
_PACKAGES = ("advice", "classical", "core", "report")

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"scam.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'scam' has no attribute {name!r}")
    return getattr(importlib.import_module(f"scam.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES])
