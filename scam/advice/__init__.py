"""Reference points, stock status and projections.

The JAX functions are imported when first used, as ``scam check`` reads this package too.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
