"""Numba's compiler, made to use our libraries, and to say that it is at work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

from numba.core import compiler

from bayesrel._jit._ahead import start_expected
from bayesrel._jit._folders import COMPILED, cache_folder
from bayesrel._jit._linking import Library
from bayesrel._progress import compiling


class SeparateCompiler(compiler.Compiler):
    always_alone = False

    def compile_extra(self, function: Any) -> Any:
        flags, generator = self.state.flags, self.state.targetctx.codegen()
        has_outside_callers = self.always_alone or not (flags.no_cpython_wrapper and flags.no_cfunc_wrapper)
        alone = True if has_outside_callers else False if flags.forceinline else None
        self.state.library = Library(generator, function.__qualname__, alone)
        with nullcontext() if generator._library_class is _PART_OF_OURS else _outermost(generator):
            return super().compile_extra(function)


class AloneCompiler(SeparateCompiler):
    always_alone = True


# What Numba compiles on the way, such as its own `np.empty`, needs no machine code of its own either.
_PART_OF_OURS = partial(Library, alone=False)


@contextmanager
def _outermost(generator: Any) -> Iterator[None]:
    """Set Numba up to compile one of our functions. It holds its lock throughout, so no other thread's is affected."""
    start_expected()
    usual, generator._library_class, was_collecting = generator._library_class, _PART_OF_OURS, gc.isenabled()
    # The compiler makes millions of small objects, and the collector would search them over and over.
    gc.disable()
    try:
        with compiling(is_kept=cache_folder(COMPILED) is not None):
            yield
    finally:
        generator._library_class = usual
        if was_collecting:
            gc.enable()
