"""Virtual population analysis and the other classical methods.

Each function runs the YAML section of its name on arrays or DataFrames. The pure JAX functions
beneath them are in ``scam.classical.kernels``.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("kernels")
