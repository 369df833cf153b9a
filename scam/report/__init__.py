"""Figures and the HTML page. docs/report.md describes them.

Each ``plot_`` function takes results or a fit, and an optional matplotlib Axes, which it returns.
A ``series`` is a fleet or an index, by default the first of its ``kind``.
"""

import lazy_loader

# The names are in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
