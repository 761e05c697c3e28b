"""The public way to a PyMC model."""

from typing import TYPE_CHECKING, Any

from bayesrel._errors import InputError, emit
from bayesrel._options import Knowledge, Modelling, Reading
from bayesrel._spelling import option
from bayesrel.api import inputs
from bayesrel.api._public import public
from bayesrel.distributions._build import model_of
from bayesrel.inference._conflicts import checked_knowledge
from bayesrel.inference._propriety import require_proper

if TYPE_CHECKING:
    import pymc as pm


@public("history", "model", "priors")
def build_model(
    history: Any, modelling: Modelling, knowledge: Knowledge, how: Reading, coordinates: str = "natural"
) -> "pm.Model":
    """Return the posterior that `fit` samples, as a PyMC model to extend and sample as you like.

    Each parameter is there by name, and the likelihood reads it, so ``pm.do`` can set it. What only follows from the
    parameters, such as ``mttf`` when the prior is on ``scale``, is there too, but nothing reads it. Called inside
    another model's ``with`` block, it adds to that model.

    Parameters
    ----------
    history, model, priors
        These and the other arguments are those of `fit`.
    coordinates
        ``"natural"``: each parameter is a free variable, ``record`` is a `RepairProcess`, and the experts' weights are
        as `ExpertPrior` gives them. ``"ridge"`` is quicker: one free vector, ``coordinates``, carries the prior, and
        the potential ``record`` the likelihood.

    Examples
    --------
    >>> import pymc as pm, bayesrel as br
    >>> with br.build_model(br.History.from_times([18, 30, 82], end=100), "ara1") as model:
    ...     kijima_q = pm.Deterministic("q", 1 - model["rho"])
    """
    if not (posterior := inputs.posteriors(history, modelling, knowledge, how).by_mode.get("")):
        raise InputError(f"A PyMC model is of one process. Name a failure mode with {option('mode')}.")
    posterior.require_free()
    require_proper(posterior)
    emit([*posterior.warnings, *checked_knowledge(posterior)])
    return model_of(posterior, coordinates)
