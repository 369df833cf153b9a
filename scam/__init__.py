"""Statistical catch-at-age stock assessment on JAX.

    assessment = scam.load("config.yaml")
    fit = scam.fit(assessment)
    fit.reference_points

Names are imported when first used, so that the command line starts at once. ``__init__.pyi`` lists
them, for Python and for editors alike.
"""

import os
import sys

import lazy_loader

from scam import imported_code  # noqa: F401  (it notes the code before any is imported)

# Arrays that the user makes before scam's first computation must be 64-bit too.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# ``from scam import *`` leaves out the subpackages, whose names a script may well have in use.
__all__ = sorted(set(__all__) - {"advice", "classical", "core", "errors", "report"})
