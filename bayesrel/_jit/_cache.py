"""A disk cache of compiled code that cannot go stale, and whose faults cost only time."""

import hashlib
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (bayesrel[\w.]*) import", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size


@cache
def _source_key(module: str) -> str:
    """Hash a module with all that it imports from the package.

    Numba's own key ignores the functions that a kernel calls, though it compiles them in.
    """
    path = _ROOT.joinpath(*module.split("."))
    source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")
    imported = "".join(_source_key(name) for name in _IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


def cache_folder(name: str) -> Path | None:
    """A folder in the user's cache, unless there is none that can be written to."""
    try:
        # With no home folder this raises, rather than make a folder called "~".
        root = Path(os.environ.get("BAYESREL_CACHE_DIR") or platformdirs.user_cache_dir("bayesrel")).expanduser()
        (root / name).mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return root / name if os.access(root / name, os.W_OK) else None


class _SealedFiles(caching.IndexDataCacheFile):
    """Numba's index and data files, each ending in its digest. Damaged machine code can unpickle, and then run."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (numba.__version__, key, data))

    def load(self, key: Any) -> Any:
        # The index is written before the data. After a failed write, it can point to some other signature's code.
        entry = super().load(key)
        return entry[2] if entry and entry[:2] == (numba.__version__, key) else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_sealed(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_sealed(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_sealed(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]


class _OptionalCache(caching.FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is done without."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # A kernel that takes any process's arrays compiles in the density that stands beside their class.
        kinds = [
            kind.instance_class for kind in getattr(signature, "args", signature) if hasattr(kind, "instance_class")
        ]
        sources = [_source_key(kind.__module__) for kind in kinds if kind.__module__.startswith("bayesrel.")]
        return (*super()._index_key(signature, codegen), *sources)

    @contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        with suppress(OSError):
            yield


def disk_cache(function: Callable[..., Any]) -> Any:
    """The cache for this version of a function. If there is nowhere to keep it, one that keeps nothing."""
    folder = cache_folder(_source_key(function.__module__)) if function.__module__.startswith("bayesrel.") else None
    if folder is None:
        return caching.NullCache()
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        found = _OptionalCache(function)
    except (OSError, RuntimeError):
        return caching.NullCache()
    finally:
        numba.config.CACHE_DIR = before
    # Numba falls back on folders of its own, where code would go stale.
    return found if Path(found.cache_path).is_relative_to(folder) else caching.NullCache()
