"""The public way to a PyMC model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from bayesrel._errors import emit
from bayesrel.data._history import History
from bayesrel.distributions._pymc import model_to_extend
from bayesrel.inference._propriety import require_proper
from bayesrel.priors._panel import Panel
from bayesrel.processes.repair._likelihood import RepairLikelihood
from bayesrel.processes.repair._posterior import RepairPosterior
from bayesrel.processes.repair._specification import ModelSource, model_and_priors
from bayesrel.readers.record._read import as_history
from bayesrel.readers.tables._open import Source

if TYPE_CHECKING:
    import pymc as pm


def build_model(
    history: "History | Source",
    model: ModelSource = None,
    priors: Mapping[str, object] | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    experts: "Panel | Source | None" = None,
    pooling: str = "latent",
) -> "pm.Model":
    """The PyMC model that `fit` samples, to extend and sample as you like.

    Takes the arguments of `fit`. The free variable ``coordinates`` carries the prior, and the potential
    ``record`` the likelihood. Each parameter is there by name, to build on. Called inside another model's
    ``with`` block, it gives a submodel of that one, as ``pm.Model()`` does.

    Examples
    --------
    >>> import pymc as pm
    >>> with build_model(History.from_times([18, 30, 82], end=100), "ara1") as model:
    ...     kijima_q = pm.Deterministic("q", 1 - model["rho"])
    """
    model, prior_set = model_and_priors(model, priors, fixed, experts, pooling)
    posterior = RepairPosterior(RepairLikelihood(as_history(history, model.columns), model), prior_set)
    posterior.require_free()
    require_proper(posterior)
    emit(posterior.likelihood.warnings)
    return model_to_extend(posterior)
