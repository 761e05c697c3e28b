"""Importing PyMC and ArviZ, and all that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

import atexit
import importlib
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

import platformdirs

_changing_home = threading.RLock()


@cache
def major_version(package: str) -> int:
    return int(version(package).partition(".")[0])


def load(module: str) -> ModuleType:
    """Import a library that imports ArviZ, without ArviZ 0.23's notice of its coming release."""
    if module in sys.modules:
        return importlib.import_module(module)
    with usable_home(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return importlib.import_module(module)


@contextmanager
def usable_home() -> Iterator[None]:
    """Lend PyTensor and ArviZ a home folder if need be, as they cannot be imported without one to write in."""
    with _changing_home:
        lent = _stand_in_home()
        before = {name: os.environ[name] for name in lent if name in os.environ}
        os.environ.update(lent)
        try:
            yield
        finally:
            for name in lent:
                del os.environ[name]
            os.environ.update(before)


@cache
def _stand_in_home() -> dict[str, str]:
    """Return the environment variables that name a temporary home; none if the user's own will do."""
    try:
        if all(map(_can_write_in, (Path.home() / ".pytensor", Path(platformdirs.user_cache_dir("arviz"))))):
            return {}
        settings = {"PYTENSORRC": os.environ.get("PYTENSORRC", str(Path.home() / ".pytensorrc"))}
    except RuntimeError:  # there is no home at all
        settings = {}
    try:
        folder = tempfile.mkdtemp(prefix="bayesrel-home-")
    except OSError:
        return {}
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return settings | dict.fromkeys(("HOME", "USERPROFILE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), folder)


def _can_write_in(folder: Path) -> bool:
    """Tell whether a folder can be written in; or, if it does not exist yet, the place where it would be made."""
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), folder)
    try:
        with tempfile.TemporaryFile(dir=nearest) as file:
            file.write(b"?")
    except OSError:
        return False
    return True


def array_stats() -> Any:
    """Return ArviZ's statistics on plain arrays, which are the same under both of its versions."""
    return load("arviz_stats.base").array_stats


def inference_data(groups: Mapping[str, Any]) -> Any:
    """Return the container that the installed ArviZ takes, from xarray Datasets by group name."""
    if major_version("arviz") >= 1:
        return load("xarray").DataTree.from_dict(dict(groups))
    return load("arviz").InferenceData(**groups)


def trace_figure(posterior: Any, titles: Sequence[str]) -> Any:
    """Return ArviZ's densities and traces of a Dataset of draws, as a Matplotlib figure that pyplot has let go of.

    Each variable has a row, under its title.
    """
    arviz, data = load("arviz"), inference_data({"posterior": posterior})
    options = {"figsize": (9, 0.4 + sum(1.5 + 0.2 * title.count("\n") for title in titles)), "layout": "constrained"}
    with arviz.rc_context({"plot.max_subplots": 2 * len(titles)}):
        if major_version("arviz") >= 1:
            figure = arviz.plot_trace_dist(data, backend="matplotlib", figure_kwargs=options).viz["figure"].item()
        else:
            figure = arviz.plot_trace(data, backend_kwargs=options).flat[0].figure
    for position, axes in enumerate(figure.axes):
        axes.set(xlabel="", ylabel="")
        axes.set_title(titles[position // 2], fontsize="medium")
    load("matplotlib.pyplot").close(figure)
    return figure


def with_pullback(op: type) -> type:
    """Give PyTensor 2 an Op's `pullback` under the name that it looks for."""
    if major_version("pytensor") < 3:
        op.L_op = op.pullback  # type: ignore[attr-defined]
    return op
