"""NUTS on the compiled density, by nutpie."""

import ctypes
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel._compat import load
from bayesrel._progress import progress
from bayesrel._threads import cores
from bayesrel.inference.samplers._diagnostics import CHAINS
from bayesrel.processes._posterior import Posterior

_THREADS_PAY = 400  # intervals an evaluation; below this, chains only queue for Python's lock
# nutpie's statistics, under the names that ArviZ looks for.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Attempt:
    tune: int
    draws: int
    target_accept: float


class _Recorder:
    """Takes each draw of one chain, on the thread that nutpie runs the chain on.

    Python builds and destroys a thread state for every call from a foreign thread, which costs more than the
    kernel does. So one is held from the chain's first draw to its last.
    """

    def __init__(self, draws: int, advance: Callable[[], None]) -> None:
        self.left, self.advance = draws, advance
        self.held: tuple[int, int] | None = None

    def __call__(self, point: np.ndarray) -> dict[str, np.ndarray]:
        self.left -= 1
        if self.held is None:
            self.held = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        elif self.left == 0 and self.held[0] == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(self.held[1])
        self.advance()
        return {"coordinates": point.copy()}


def run_nuts(
    posterior: Posterior, starts: np.ndarray, root: np.ndarray, attempt: Attempt, seed: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Run NUTS from each of `starts`. Return draws as (chain, draw, coordinate), and the sampler's statistics.

    NUTS learns only each coordinate's scale, so it runs on coordinates that `root`, a square root of their
    covariance, has made uncorrelated.
    """
    nutpie, size = load("nutpie"), len(posterior.names)
    threads = min(cores(), CHAINS) if posterior.gradient_work >= _THREADS_PAY else 1
    correlated, starts = posterior.density(), np.linalg.solve(root, starts.T).T

    def density(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = correlated(root.dot(point))
        return value, gradient.dot(root)

    with progress("Sampling", CHAINS * (attempt.tune + attempt.draws)) as advance:
        compiled = load("nutpie.compiled_pyfunc").from_pyfunc(
            size,
            lambda: density,
            lambda *_: _Recorder(attempt.tune + attempt.draws, advance),
            [np.dtype(float)],
            [(size,)],
            ["coordinates"],
            make_initial_point_fn=lambda chain_seed: starts[chain_seed % len(starts)].copy(),
        )
        settings = {"chains": CHAINS, "cores": threads, "seed": seed, "progress_bar": False, "save_warmup": False}
        trace = _finished(nutpie.sample(compiled, **vars(attempt), **settings, blocking=False))
    statistics = {ours: trace["sample_stats"][theirs].to_numpy() for theirs, ours in _STATISTICS.items()}
    return trace["posterior"]["coordinates"].to_numpy() @ root.T, statistics


def _finished(sampler: Any) -> Any:
    """Wait for all draws. Left to itself, nutpie would answer Ctrl-C by returning some of them."""
    try:
        return sampler.wait()
    except BaseException:
        sampler.cancel()
        raise
