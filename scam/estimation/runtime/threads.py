"""Keeps BLAS to one thread while small matrices alternate with compiled code."""

import contextlib
import functools
from typing import Any

_SMALL = 1000


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (the controller sees only libraries already loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def blas_threads_for(parameters: int) -> contextlib.AbstractContextManager[Any]:
    """A context for linear algebra on this many parameters.

    BLAS's idle threads spin, and so take the cores from XLA: a small fit runs several times slower.
    """
    if parameters > _SMALL:
        return contextlib.nullcontext()
    return _controller().limit(limits=1, user_api="blas")
