"""How kernels are compiled: once for each install, and free of the interpreter's lock."""

import atexit
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    return _compiled(function)


def reordering_kernel(function: Function) -> Function:
    """May add in any order, which is faster. Not for a stage whose sums span chunks of any size."""
    return _compiled(function, fastmath={"reassoc"})


def _compiled(function: Function, **options: Any) -> Function:
    cache = ensure_cache(function)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(cache=cache, **options)(function))


def cache_files(compiled: Any) -> list[Path]:
    """Those in which Numba keeps a kernel. There are none until it has been called."""
    code, folder = compiled.py_func.__code__, compiled.stats.cache_path
    pattern = f"{Path(code.co_filename).stem}.{code.co_name}-{code.co_firstlineno}.*.nb[ic]"
    return list(Path(folder).glob(pattern)) if folder else []


def ensure_cache(function: Callable[..., object]) -> bool:
    """Whether kernels of this function's package can be cached, in a temporary folder if need be.

    Numba fails on import of any package, ours or another, that asks for a cache and has none.
    """
    try:
        numba.njit(cache=True)(function)  # It looks for a folder, and compiles nothing yet.
    except RuntimeError:
        try:
            folder = tempfile.mkdtemp(prefix="rtbci-kernels-")
        except OSError:
            return False
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = folder  # for the processes that this one starts, too
        numba.config.reload_config()
        logger.warning(
            "Neither the install nor your cache folder can be written, so every start compiles "
            "afresh and is slow. Set NUMBA_CACHE_DIR to a folder of your own."
        )
    return True
