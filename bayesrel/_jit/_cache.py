"""A disk cache of compiled code that cannot go stale, and whose faults cost only time.

Each entry is one file, named by all that its code depends on. So processes can share the cache as they fill it, and it
outlasts a new install of the same release.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from bayesrel._jit._folders import COMPILED, cache_folder, cache_root
from bayesrel._jit._linking import Library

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


class DiskCache(caching.NullCache):
    """One function's, as one `kind` of callee.

    What cannot be read is compiled again, and what cannot be written is done without.
    """

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        self._function, self._kind = function, kind
        self._source = _source_key(function.__module__) if function.__module__.startswith("bayesrel.") else None

    def _path(self, signature: Any, generator: Any) -> Path:
        # A kernel that takes any process's arrays compiles in the density that stands beside their class.
        kinds = list(getattr(signature, "args", signature))
        modules = [kind.instance_class.__module__ for kind in kinds if hasattr(kind, "instance_class")]
        sources = [self._source, *(_source_key(name) for name in modules if name.startswith("bayesrel."))]
        tools = numba.__version__, llvmlite.__version__, sys.version_info[:2], numba.config.BOUNDSCHECK
        key = repr((self._function.__module__, self._kind, sources, [*map(str, kinds)], tools, generator.magic_tuple()))
        return cache_root() / COMPILED / f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = self._path(signature, context.codegen()).read_bytes() if self._source else b""
        except (OSError, RuntimeError):
            return None
        # Each file ends in its digest, since damaged machine code can unpickle, and then run.
        if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
            return None
        compiled, alone, descriptor, environment, signature = pickle.loads(content)
        library = Library.restored(context.codegen(), compiled, alone)
        return compiler.compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=context.get_executable(library, descriptor, environment),
            signature=signature,
            objectmode=False,
            lifted=(),
            fndesc=descriptor,
            library=library,
            environment=environment,
        )

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._source or result.library.has_dynamic_globals or not cache_folder(COMPILED):
            return
        library, descriptor = result.library, result.fndesc
        descriptor.typemap = descriptor.calltypes = None
        content = serialize.dumps((library.compiled, library.alone, descriptor, result.environment, result.signature))
        path = self._path(signature, result.codegen)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            with suppress(OSError):
                draft.write_bytes(content + hashlib.sha256(content).digest())
                os.replace(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()
