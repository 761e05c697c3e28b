"""Separate compilation, so that each function is optimised and turned into machine code once.

Left alone, Numba links every callee into its caller and optimises the whole again, at each layer of calls. That was
four fifths of a first run. Here a large function becomes an object file, which its callers reach by name. A small one
stays as LLVM code, and is optimised only as a part of its callers.
"""

from dataclasses import dataclass
from typing import Any, Self

from llvmlite import binding
from numba.core import codegen

from bayesrel._jit._references import mark_references

_SMALL = 30_000  # characters of LLVM code, with all that it takes in


@dataclass(frozen=True)
class ObjectFile:
    """The machine code of one function, under its symbol."""

    symbol: str
    content: bytes


@dataclass(frozen=True)
class Compiled:
    """What a library comes to, and what the cache keeps: LLVM code for callers to take in, or else an object file.

    `objects` are all that it needs, callees first; `deferred` are the calls that it may come to make besides.
    """

    name: str
    bitcode: bytes | None
    size: int
    objects: tuple[ObjectFile, ...]
    deferred: frozenset[bytes]


_loaded: set[str] = set()
DEFERRED: set[bytes] = set()  # the calls that any code in this process may come to make


class Library(codegen.JITCodeLibrary):
    """One function's code. It is `alone` if it must have machine code of its own, and if None, its size decides."""

    def __init__(self, generator: Any, name: str, alone: bool | None = None) -> None:
        super().__init__(generator, name)
        self.alone, self.compiled, self._own_symbols = alone, Compiled(name, None, 0, (), frozenset()), list[str]()
        self.deferred, self._size = set[bytes](), 0

    @classmethod
    def restored(cls, generator: Any, compiled: Compiled, alone: bool | None) -> Self:
        library = cls(generator, compiled.name, alone)
        library._become(compiled)
        return library

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            mark_references(function)
        text = codegen.cgutils.normalize_ir_text(str(module))
        self._size += len(text)
        self._own_symbols += [each.name for each in module.functions if each.blocks and not each.linkage]
        self.add_llvm_module(binding.parse_assembly(text))

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._codegen._check_llvm_bugs()
        module, callees = self._final_module, list(dict.fromkeys(self._linking_libraries))
        ours = [callee.compiled for callee in callees if isinstance(callee, Library)]
        objects = tuple({each.symbol: each for callee in ours for each in callee.objects}.values())
        deferred = frozenset(self.deferred).union(*(callee.deferred for callee in ours))
        self._size += sum(callee.size for callee in ours)
        is_alone = self._size > _SMALL if self.alone is None else self.alone
        for callee in callees:
            if not isinstance(callee, Library) or callee.compiled.bitcode:
                module.link_in(callee._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration and not (is_alone and function.name in self._own_symbols):
                function.linkage = "internal" if is_alone else "linkonce_odr"
        if is_alone:
            self._optimize(module)
            self._finalize_dynamic_globals()
            object_file = ObjectFile(self._own_symbols[0], self._codegen._tm.emit_object(module))
            self._become(Compiled(self.name, None, 0, (*objects, object_file), deferred))
        else:
            self._shared_module = module
            self._become(Compiled(self.name, module.as_bitcode(), self._size, objects, deferred))

    def _optimize(self, module: Any) -> None:
        """Optimise a module without unrolling or vectorising: loops here are short, so that would only cost seconds."""
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(module, builder)

    def _become(self, compiled: Compiled) -> None:
        self.compiled, self._finalized, engine = compiled, True, self._codegen._engine._ee
        DEFERRED.update(compiled.deferred)
        for each in compiled.objects:
            if each.symbol not in _loaded:
                engine.add_object_file(binding.ObjectFileRef.from_data(each.content))
                engine.finalize_object()
                _loaded.add(each.symbol)

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        if self._shared_module is None:
            bitcode = self.compiled.bitcode
            self._shared_module = binding.parse_bitcode(bitcode) if bitcode else binding.parse_assembly("")
        return self._shared_module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return int(self._codegen._engine.get_function_address(name)) if self.alone else 0

    @property
    def codegen(self) -> Any:
        return self._codegen if self.alone else _NoEnvironment(self._codegen)


class _NoEnvironment:
    """A code generator that declares no environment, as only a function that Python calls has a place for one."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def set_env(self, *_: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)
