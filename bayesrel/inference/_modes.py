"""A fit for each failure mode."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from bayesrel._errors import BayesrelWarning, InputError
from bayesrel._progress import progress
from bayesrel._results import Result, from_later_layer
from bayesrel._writing import FilePath
from bayesrel.data.failures._history import History
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit, sampled_fit
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._each_mode import about_mode

Found = TypeVar("Found")


@dataclass(frozen=True, eq=False, repr=False)
class ModeFits(Result):
    """A fit for each failure mode. `fit_modes` makes one; `forecast`, `optimize`, `dic` and `report` take it.

    Attributes
    ----------
    fits : dict
        Each mode's `Fit`.
    history : History
        The whole record.
    """

    fits: Mapping[str, Fit]
    history: History
    seed: int
    command: str | None = None
    shown: Mapping[str, Any] = field(default_factory=dict)  # as for `Fit`

    @property
    def warnings(self) -> tuple[BayesrelWarning, ...]:
        """The warnings of all the fits, each with the modes that it applies to unless that is all."""
        return tuple(pooled_warnings({name: fit.warnings for name, fit in self.fits.items()}))

    def summary(self) -> pd.DataFrame:
        """Return `Fit.summary` for each mode."""
        return pd.concat({name: fit.summary() for name, fit in self.fits.items()}, names=["mode", "parameter"])

    def save(self, path: FilePath) -> None:
        """Write all the fits as one netCDF file, which `load` opens."""
        from_later_layer("storage", "write_fit")(self, path)


def sampled_modes(history: History, posteriors: Mapping[str, Posterior], sampling: Sampling) -> ModeFits:
    fits = {}
    with progress("Fitting the modes", len(posteriors)) as advance:
        for name, posterior in posteriors.items():
            with about_mode(name):
                fits[name] = sampled_fit(posterior, sampling)
            advance()
    return ModeFits(fits, history, sampling.seed)


@dataclass(frozen=True, eq=False, repr=False)
class ModeResults(Result):
    """What `mle`, `gof` or `compare` finds for each failure mode.

    Attributes
    ----------
    results : dict
        Each mode's own result.
    failed : dict
        The modes that have none, with the reason.
    """

    results: Mapping[str, Any]
    history: History
    failed: Mapping[str, str] = field(default_factory=dict)

    @property
    def warnings(self) -> list[BayesrelWarning]:
        """The warnings of all the modes."""
        found = pooled_warnings({mode: result.warnings for mode, result in self.results.items()})
        return found + [
            BayesrelWarning(f"Left out {mode}: {why}", "mode-left-out") for mode, why in self.failed.items()
        ]


def for_each_mode(history: History, posteriors: Mapping[str, Any], work: Callable[[Any], Found]) -> Found | ModeResults:
    """Do some work on each mode's posterior, so that one that fails loses no other; or on the one that has no name."""
    if "" in posteriors:
        return work(posteriors[""])
    found, failed = {}, {}
    for mode, posterior in posteriors.items():
        try:
            found[mode] = work(posterior)
        except InputError as error:
            failed[mode] = str(error)
    if not found:
        raise InputError(" ".join(f"Mode {mode}: {reason}" for mode, reason in list(failed.items())[:3]))
    return ModeResults(found, history, failed)
