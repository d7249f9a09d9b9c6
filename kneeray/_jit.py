"""The decorator for compiled kernels: Numba, with a disk cache that cannot break a run."""

import contextlib
import fcntl
import functools
import gc
import hashlib
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _source_stamp(module_name: str) -> str:
    """A hash of a module's source and of every module that it takes kernels from."""
    module = sys.modules[module_name]
    loader: Any = module.__loader__
    digest = hashlib.sha256((loader.get_source(module_name) or "").encode())
    compiled = (v for v in vars(module).values() if isinstance(v, Dispatcher | _Intrinsic))
    callees = {each.__module__ for each in compiled}
    for name in sorted(callees - {module_name}):
        digest.update(_source_stamp(name).encode())
    return digest.hexdigest()


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("kneeray").warning("compiling kernels; later runs reuse them")


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, which by itself misses a change in a kernel called from another file."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self.clean_up = contextlib.ExitStack()

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (super()._index_key(sig, codegen), _source_stamp(self._py_func.__module__))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        compiled = self._load(sig, target_context)
        if compiled is None:
            # Of many workers that start together, one compiles and the others wait and load.
            with contextlib.suppress(OSError):
                lock = Path(self.cache_path, f"{self._impl.filename_base}.lock")
                fcntl.lockf(self.clean_up.enter_context(lock.open("ab")), fcntl.LOCK_EX)
                compiled = self._load(sig, target_context)
        if compiled is None:
            _announce_compiling()
            if gc.isenabled():  # collections would add a tenth to the wait
                gc.disable()
                self.clean_up.callback(gc.enable)
        return compiled

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own would first import all of its compiler and SciPy, for half a second.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged cache file costs only a compilation
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk must not stop the run
            super().save_overload(sig, data)


def _use_cache(dispatcher: Any, cache: _Cache) -> None:
    load_or_compile = dispatcher.compile

    def then_clean_up(sig: Any) -> Any:
        with cache.clean_up:
            return load_or_compile(sig)

    dispatcher._cache, dispatcher.compile = cache, then_clean_up


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function on first use. `options` go to `numba.njit`.

    Import other files' kernels by name (`from ... import name`), so that the cache sees them.
    """

    def wrap(plain: Function) -> Function:
        options.setdefault("error_model", "numpy")  # no zero checks, so that divisions vectorize
        compiled = numba.njit(no_cfunc_wrapper=True, **options)(plain)
        if isinstance(compiled, Dispatcher):
            with contextlib.suppress(RuntimeError):  # raised when no folder is writable
                _use_cache(compiled, _Cache(plain))
        return cast(Function, compiled)

    return wrap if function is None else wrap(function)


def leaf(function: Function) -> Function:
    """A kernel for inner loops, which neither makes nor returns an array.

    It is inlined, and spared the atomic reference counts that can cost more than its work.
    """
    return kernel(_nrt=False, forceinline=True)(function)
