"""The one way in which kernels are compiled, and kept between runs.

Kept machine code is used only if it is whole, and was made from the code and the constants that are
loaded now. Otherwise the kernel is compiled anew, and kept if the disk allows. So a cache that is
damaged, stale, full or read-only costs time, and nothing else.

numba chooses the folder: NUMBA_CACHE_DIR, or else beside the source, or else the user's cache
folder. It has no option for the rest: it watches only a kernel's own file, trusts what it reads,
and raises what the disk raises. Its locator classes could mend only the first, and would apply to
the whole process. So two private attributes of numba's are replaced here, in such a way that a
release in which they differ costs the cache, and nothing else.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from numbers import Number
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only. With sums free to be reordered, a fresh kernel and its cached copy
# differ in their last digits, and a first run would not be reproducible.
_FAST_MATH = {"contract"}


def kernel(*, inline: bool = False) -> Callable[[Function], Function]:
    """Compile a function with numba, and keep the machine code between runs.

    A kernel may take code and constants from any module that its own imports at the top. It
    releases the GIL, so `threads.in_threads` can share its loop among the cores.
    """
    options: dict[str, Any] = {
        "inline": "always" if inline else "never",
        "fastmath": _FAST_MATH,
        "error_model": "numpy",
        "nogil": True,
    }

    def compile_(function: Function) -> Function:
        compiled: Any = numba.njit(**options)(function)
        with suppress(Exception):  # No folder is writable, there is no source, or numba differs.
            compiled._cache = _Cache(function)
        return cast(Function, compiled)

    return compile_


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes no array.

    It counts no references to its arrays. Threads that share an array would fight over its count.
    """
    options: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy", "_nrt": False}
    return register_jitable(**options)(function)


class _Cache:
    """numba's cache of one kernel, with checked entries. A method that fails returns None.

    numba takes that for a miss, whether a pickle was damaged or the disk was full.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache

        origins = _origins(function, function.__module__.partition(".")[0], set())
        self._own: Any = FunctionCache(function)
        self._own._cache_file = _Entries(self._own._cache_file, _digest(b"\0".join(origins)))

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._own, name)

        def attempt(*arguments: Any, **options: Any) -> Any:
            with suppress(Exception):
                return member(*arguments, **options)
            return None

        return attempt if callable(member) else member


class _Entries:
    """A kernel's entries in numba's `files`, filed under the digest of its `origins`.

    Each holds a checksum, as damaged machine code would crash the process. It also holds its own
    key, as numba's index points to an older entry when the newer one could not be written.
    """

    def __init__(self, files: Any, origins: bytes) -> None:
        self._files, self._origins, self.flush = files, origins, files.flush

    def load(self, key: Any) -> Any:
        checksum, entry = self._files.load((self._origins, key)) or (None, b"")
        if checksum != _digest(entry):
            return None
        origins, its_key, code = pickle.loads(entry)
        return code if (origins, its_key) == (self._origins, key) else None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        entry = dumps((self._origins, key, code))
        save = partial(self._files.save, (self._origins, key), (_digest(entry), entry))
        try:
            save()
        except Exception:  # The index may be damaged: start a new one.
            self.flush()
            save()


def _origins(value: object, package: str, seen: set[str]) -> Iterator[bytes]:
    """Yield all that numba can build into a kernel that uses a `value`.

    A constant counts by its value. Code of the `package` counts by the source of its module, and
    by all the names there in turn.
    """
    if isinstance(value, tuple):
        for item in value:
            yield from _origins(item, package, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape}".encode() + np.asarray(value).tobytes()
    elif value is None or isinstance(value, Number | np.generic | str | bytes):
        yield repr(value).encode()
    else:
        home = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", None)
        if isinstance(home, str) and home.partition(".")[0] == package and home not in seen:
            seen.add(home)
            yield inspect.getsource(sys.modules[home]).encode()
            for name, member in list(vars(sys.modules[home]).items()):
                if not name.startswith("__"):
                    yield from _origins(member, package, seen)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()
