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


def trace_figure(posterior: Any) -> Any:
    """ArviZ's densities and traces of a Dataset of draws, as a Matplotlib figure that pyplot has let go of."""
    arviz, data = load("arviz"), inference_data({"posterior": posterior})
    size = (9, 0.4 + 1.5 * len(posterior))
    if major_version("arviz") >= 1:
        options = {"figsize": size, "layout": "constrained"}
        figure = arviz.plot_trace_dist(data, backend="matplotlib", figure_kwargs=options).viz["figure"].item()
        for axes in figure.axes[1::2]:
            axes.set_ylabel("")
    else:
        figure = arviz.plot_trace(data, figsize=size, backend_kwargs={"layout": "constrained"}).flat[0].figure
    load("matplotlib.pyplot").close(figure)
    return figure


def with_pullback(op: type) -> type:
    """Give PyTensor 2 an Op's `pullback` under the name that it looks for."""
    if major_version("pytensor") < 3:
        op.L_op = op.pullback  # type: ignore[attr-defined]
    return op
