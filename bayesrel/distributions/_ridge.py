"""The ridge coordinate, for a user's own PyMC model."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from bayesrel._errors import InputError
from bayesrel._jit._bound import BoundKernel
from bayesrel._options import Source
from bayesrel._text import choices
from bayesrel.data.failures._history import History
from bayesrel.distributions._ops import KernelOp, pm, pt
from bayesrel.distributions._processes import repair_likelihood
from bayesrel.distributions._terms import joined, named_process, tensors_of
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.laws._laws import Distribution
from bayesrel.priors.laws._spec import Opinion
from bayesrel.processes._named import NamedProcess
from bayesrel.processes.repair.kernels._ridge_terms import CENTRE, LOG_WIDTH, ridge_figure
from bayesrel.processes.repair.likelihood._layout import RepairLayout

_PRIOR_DRAWS = 400


class _RidgeTransform(pm.distributions.transforms.Transform):  # type: ignore[name-defined]
    """The variable's last two inputs are the ridge's centre and log width."""

    name, ndim_supp = "ridge", 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (pt.log(value) - inputs[-2]) * pt.exp(-inputs[-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.exp(inputs[-2] + pt.exp(inputs[-1]) * value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return inputs[-2] + pt.exp(inputs[-1]) * value + inputs[-1]


class RidgeScale:
    """The baseline's scale, with any prior, sampled as its distance from the ridge on which the record puts it.

    Given the other parameters, a record all but fixes the scale, so the posterior is a thin, bent ridge. This
    variable has the law `prior`, but NUTS sees ``(log scale - centre) / width``, where both follow the others. The
    posterior is the same, and is sampled many times faster.

    Parameters
    ----------
    name
        Of the variable.
    prior
        An unnamed distribution of one positive number, such as ``pm.LogNormal.dist(4, 1)`` or `ExpertPrior.dist`.
    history, model, **parameters
        As for `RepairProcess`, without the scale. Of a vector, the mean is used.
    quantity
        Which of ``scale``, ``mttf``, ``alpha``, ``b10`` or ``rate`` it is: by default, `name`.

    Examples
    --------
    >>> import pymc as pm, bayesrel as br
    >>> pump = br.datasets.load("pump")
    >>> with pm.Model():
    ...     others = {"shape": pm.LogNormal("shape", 0.5, 0.5), "rho": pm.Beta("rho", 1, 1)}
    ...     scale = br.RidgeScale("scale", pm.LogNormal.dist(4, 2), pump, "ara-inf", **others)
    ...     record = br.RepairProcess("record", pump, "ara-inf", scale=scale, **others)
    """

    def __new__(
        cls,
        name: str,
        prior: Any,
        history: "History | Source",
        model: Any = None,
        *,
        quantity: str | None = None,
        **parameters: Any,
    ) -> Any:
        likelihood, quantity = repair_likelihood(history, model), quantity or name
        if quantity not in (known := likelihood.baseline.scale_quantities):
            raise InputError(f"{quantity} is no scale of this baseline. Give quantity=. {choices(quantity, known)}")
        if getattr(prior, "owner", None) is None or prior.ndim or prior in pm.Model.get_context().basic_RVs:
            raise InputError("The prior must be an unnamed law of one number, such as pm.LogNormal.dist(4, 1).")
        return ridge_variable(name, prior, _like(prior), likelihood, quantity, parameters)


def ridge_variable(
    name: str, prior: Any, like: Opinion, likelihood: RepairLayout, quantity: str, parameters: Mapping[str, Any]
) -> Any:
    """Make the variable of `RidgeScale`. `like` is a law of the package's own that is near the prior."""
    tensors = {name: tensor.mean() for name, tensor in tensors_of({**parameters, quantity: 1.0}, likelihood).items()}
    named = named_process(likelihood, tensors)
    figure = KernelOp("RidgeScale", BoundKernel(partial(_ridge_of, named, {quantity: like})), 1, named.units)
    centre, log_width = (figure([which], joined(tensors.values()))[0][0] for which in (CENTRE, LOG_WIDTH))
    return pm.CustomDist(
        name,
        prior,
        centre,
        log_width,
        dist=lambda prior, *_: prior.copy(),
        logp=lambda value, prior, *_: pm.logp(prior, value, warn_rvs=False),
        support_point=_starting_point,
        default_transform=_RidgeTransform(),
        class_name="RidgeScale",
    )


def _starting_point(rv: Any, size: Any, prior: Any, centre: Any, log_width: Any) -> Any:
    """Start on the ridge, if the prior allows it. A wide prior's own mean lies so far off that NUTS never arrives."""
    on_ridge, of_prior = pt.exp(centre), pm.distributions.distribution.support_point(prior)
    return pt.switch(pm.logp(prior, on_ridge, warn_rvs=False) > -np.inf, on_ridge, of_prior)


def _like(prior: Any) -> Distribution:
    """Return a law near enough to the prior to say how far it pulls the ridge."""
    try:
        draws = pm.draw(prior, _PRIOR_DRAWS, random_seed=0, mode="FAST_COMPILE")
    except NotImplementedError:
        return Distribution("jeffreys")
    if not (draws >= 0).all():
        raise InputError("The prior of a scale must not go below zero. Give a law such as pm.LogNormal.dist(4, 1).")
    low, middle, high = np.log(np.quantile(draws, [0.16, 0.5, 0.84]))
    return Distribution("lognormal", (float(middle), float(high - low) / 2))


def _ridge_of(named: NamedProcess, priors: dict[str, Opinion]) -> tuple[Any, Any]:
    return ridge_figure, (named.likelihood.posterior(PriorSet(priors)).space, named.packed)
