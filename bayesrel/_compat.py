"""All that differs between PyMC 5 with ArviZ 0.23 (Python 3.11) and PyMC 6 with ArviZ 1."""

import importlib
import warnings
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from types import ModuleType
from typing import Any


@cache
def major_version(package: str) -> int:
    return int(version(package).partition(".")[0])


def load(module: str) -> ModuleType:
    """Import a library that imports ArviZ, without ArviZ 0.23's notice of its coming release."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module(module)


def array_stats() -> Any:
    """ArviZ's statistics on plain arrays, which are the same under both."""
    return load("arviz_stats.base").array_stats


def inference_data(groups: Mapping[str, Any]) -> Any:
    """The container that the installed ArviZ takes, from xarray Datasets by group name."""
    if major_version("arviz") >= 1:
        return load("xarray").DataTree.from_dict(dict(groups))
    return load("arviz").InferenceData(**groups)


def with_pullback(op: type) -> type:
    """Give PyTensor 2 an Op's `pullback` under the name that it looks for."""
    if major_version("pytensor") < 3:
        op.L_op = op.pullback  # type: ignore[attr-defined]
    return op
