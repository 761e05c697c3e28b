"""The public way to a PyMC model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from bayesrel._errors import InputError, emit
from bayesrel._text import choices
from bayesrel.data._history import History
from bayesrel.distributions._build import natural_model, ridge_model
from bayesrel.inference._conflicts import checked_knowledge
from bayesrel.inference._propriety import require_proper
from bayesrel.priors._read_panel import PanelSource
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._specification import ModelSource, model_and_priors
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

if TYPE_CHECKING:
    import pymc as pm


_BUILDERS = {"ridge": ridge_model, "natural": natural_model}


def build_model(
    history: "History | Source",
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "PanelSource | None" = None,
    pooling: str = "latent",
    correlation: float | None = None,
    borrow: "History | Source | None" = None,
    borrow_weight: float | None = None,
    coordinates: str = "ridge",
) -> "pm.Model":
    """The posterior that `fit` samples, as a PyMC model to extend and sample as you like.

    Each parameter is there by name, and the likelihood reads it, so ``pm.do`` can set it. What only follows from the
    parameters, such as ``mttf`` when the prior is on ``scale``, is there too, but nothing reads it. Called inside
    another model's ``with`` block, it adds to that model.

    Parameters
    ----------
    history, model, priors, fixed, experts, pooling, correlation, borrow, borrow_weight
        As for `fit`.
    coordinates
        ``"ridge"``: one free vector, ``coordinates``, carries the prior, and the potential ``record`` the likelihood.
        NUTS finds these easiest. ``"natural"``: each parameter is a free variable, and ``record`` a `RepairProcess`.

    Examples
    --------
    >>> import pymc as pm
    >>> with build_model(History.from_times([18, 30, 82], end=100), "ara1") as model:
    ...     kijima_q = pm.Deterministic("q", 1 - model["rho"])
    """
    if str(coordinates) not in _BUILDERS:
        raise InputError(f"coordinates= is {coordinates!r}. {choices(str(coordinates), _BUILDERS)}")
    model, prior_set = model_and_priors(model, priors, fixed, experts, pooling, correlation, borrow, borrow_weight)
    posterior = RepairLikelihood(as_history(history, model.columns), model).posterior(prior_set)
    posterior.require_free()
    require_proper(posterior)
    emit([*posterior.warnings, *checked_knowledge(posterior)])
    return _BUILDERS[coordinates](posterior)
