"""The classical methods as pure JAX functions, which work under ``jit``, ``vmap`` and ``grad``.

They check nothing and raise nothing: where there may be no solution, the result says so.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
