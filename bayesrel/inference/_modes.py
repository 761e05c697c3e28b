"""A fit for each failure mode."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from bayesrel._display import Result
from bayesrel._errors import BayesrelWarning, checked_seed, emit
from bayesrel._progress import progress
from bayesrel._writing import FilePath
from bayesrel.data._history import History
from bayesrel.inference._cautions import pooled_warnings
from bayesrel.inference._fit import Fit, sampled_fit
from bayesrel.inference._sampling import Sampling
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair._each_mode import about_mode, mode_posteriors
from bayesrel.processes.repair._specification import ModelSource, describe_modes
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source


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

    @property
    def warnings(self) -> tuple[BayesrelWarning, ...]:
        """Those of all the fits, each with the modes that it applies to unless that is all."""
        return tuple(pooled_warnings({name: fit.warnings for name, fit in self.fits.items()}))

    def summary(self) -> pd.DataFrame:
        """`Fit.summary` for each mode."""
        return pd.concat({name: fit.summary() for name, fit in self.fits.items()}, names=["mode", "parameter"])

    def save(self, path: FilePath) -> None:
        """Write all the fits as one netCDF file, which `load` opens."""
        from bayesrel.storage._file import write_fit

        write_fit(self, path)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return f"Fit of each mode to {self.history}", self.summary(), [f"Warning: {w}" for w in self.warnings]


def sampled_modes(history: History, posteriors: Mapping[str, Posterior], sampling: Sampling) -> ModeFits:
    fits = {}
    with progress("Fitting the modes", len(posteriors)) as advance:
        for name, posterior in posteriors.items():
            with about_mode(name):
                fits[name] = sampled_fit(posterior, sampling)
            advance()
    return ModeFits(fits, history, sampling.seed)


def fit_modes(
    history: "History | Source",
    model: "ModelSource | Mapping[str, ModelSource]" = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    sampler: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> ModeFits:
    """Fit each failure mode, with its own baseline, repair effect and virtual age.

    Given the past, modes are independent, so the likelihood is a product over them. Each is exposed for the whole
    record.

    Parameters
    ----------
    history
        With a column ``mode``.
    model
        One for every mode; or a dict of them by mode, in which ``"*"`` stands for the rest.
    priors, fixed, experts
        As for `fit`. A name such as ``shape`` speaks of every mode, and ``shape[seal]`` of one.
    pooling, correlation, borrow, borrow_weight, sampler, draws, seed
        As for `fit`.

    Returns
    -------
    ModeFits
        Each of its fits is what `fit` gives with ``RepairModel(mode=NAME)``.

    Raises
    ------
    InputError
        If a failure has no mode, or the column looks like free text.

    References
    ----------
    Doyen and Gaudoin (2006), Journal of Applied Probability 43, 825-839.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> log = pd.DataFrame({"time": [80, 150, 210, 330, 390], "mode": ["seal", "shaft", "seal", "seal", "shaft"]})
    >>> list(br.fit_modes(log, "minimal", sampler="direct", seed=1).fits)
    ['seal', 'shaft']
    """
    spec = describe_modes(model).with_priors(
        prior_set_from(priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    )
    record = as_history(history, spec.model.columns)
    result = sampled_modes(record, mode_posteriors(record, spec), Sampling(sampler, draws, checked_seed(seed)))
    emit(warning for warning in result.warnings if str(warning) not in set(map(str, record.warnings)))
    return result
