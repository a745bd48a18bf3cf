"""Linear algebra on one thread, if threadpoolctl is installed.

On small matrices more threads only wait for each other, and on a busy machine they wait long.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """It can also decorate a function."""
    pools = _blas_pools()
    with nullcontext() if pools is None else pools.limit(limits=1):
        yield


@cache
def _blas_pools() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController().select(user_api="blas")
