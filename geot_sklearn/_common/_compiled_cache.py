"""A disk cache for Numba that never serves stale code, and never stops a computation.

Numba's own cache falls short in three ways:

- It watches only the file in which a function stands, although the machine code also
  holds every function and constant that it uses. pip leaves the cache behind on an upgrade.
- It saves the index before the data. If the second step fails, or two processes save at
  once, a fresh index points to other machine code.
- It raises an error for a damaged file, and for a full disk.

So each entry here carries a checksum of its own bytes and of the code that it was made
from. An entry that does not match is compiled again and overwritten.
"""

from __future__ import annotations

import enum
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_LIBRARIES = {"numpy", "scipy", "numba", *sys.stdlib_module_names}


class CheckedCache(FunctionCache):
    """Takes the place of the cache that ``numba.njit(cache=True)`` gives a dispatcher."""

    def __init__(self, dispatcher: Any) -> None:
        super().__init__(dispatcher.py_func)
        self._cache_file = _CheckedFile(self.cache_path, dispatcher)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the saved machine code, or None to have it compiled."""
        with suppress(Exception):  # unpickling damaged bytes can raise anything
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save machine code if that is possible; the next process can compile for itself."""
        with suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFile(IndexDataCacheFile):
    """The files of one function."""

    def __init__(self, folder: str, dispatcher: Any) -> None:
        function = dispatcher.py_func
        name = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        name = name.replace("<", "").replace(">", "")  # Windows forbids them
        super().__init__(folder, f"{name}.{sys.implementation.cache_tag}", source_stamp=None)
        self._dispatcher = dispatcher

    def load(self, key: Any) -> Any:
        if (entry := super().load(key[:2])) is None:
            return None
        checksum, content = entry
        if checksum != self._checksum(content):
            return None
        saved_key, machine_code = pickle.loads(content)
        return machine_code if saved_key == key[:2] else None

    def save(self, key: Any, data: Any) -> None:
        # A key is the argument types, the processor, and a hash of the function's own code.
        # The checksum covers the last, and without it new code overwrites the old on disk.
        content = dumps((key[:2], data))
        super().save(key[:2], (self._checksum(content), content))

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(fingerprint(self._dispatcher) + content).digest()


def fingerprint(function: Callable[..., Any]) -> bytes:
    """Hash a function's code with all the functions and constants that it uses.

    It reads the code in memory. The files may have been upgraded since they were imported,
    and a change elsewhere in them needs no new compilation.
    """
    return hashlib.sha256("\0".join(_describe(function, (), set())).encode()).digest()


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """Yield text that changes whenever ``value`` does. Its user's code mentions ``names``."""
    if hasattr(value, "py_func") and not isinstance(value, ModuleType):  # a compiled function
        yield repr(sorted(value.targetoptions.items(), key=lambda option: option[0]))
        value = value.py_func
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen and _is_ours(value.__module__):
            seen.add(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, ModuleType):
        yield f"{value.__name__} {vars(value).get('__version__')}"
        if _is_ours(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _describe_named(vars(value), names, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_argcount))
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, type):  # such as a named tuple
        members = list(value) if issubclass(value, enum.Enum) else []
        yield repr((value, members, getattr(value, "_fields", ())))
        yield repr(getattr(value, "_field_defaults", ()))
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):  # whose repr is rounded and shortened
        yield repr((value.dtype, value.shape, value.tobytes()))
    else:
        yield repr(value)


def _describe_function(function: FunctionType, seen: set[Any]) -> Iterator[str]:
    names = tuple(dict.fromkeys(_names_in(function.__code__)))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _describe([function.__code__, function.__defaults__, enclosed], names, seen)
    yield from _describe_named(function.__globals__, names, seen)


def _describe_named(
    namespace: dict[str, Any], names: tuple[str, ...], seen: set[Any]
) -> Iterator[str]:
    for name in names:
        if name in namespace:
            yield from _describe(namespace[name], names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names in a function and in those nested in it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_ours(module: str) -> bool:
    """Tell our modules from the libraries, whose code Numba replaces by its own."""
    return module.partition(".")[0] not in _LIBRARIES
