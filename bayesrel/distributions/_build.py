"""A posterior of the package's own, as a PyMC model."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesrel._errors import InputError, emit
from bayesrel._jit._bound import BoundKernel
from bayesrel._options import Knowledge, Modelling, Reading
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.api import inputs
from bayesrel.api._public import public
from bayesrel.distributions._experts import LatentIndex, has_index, sizes_in
from bayesrel.distributions._laws import law_variable
from bayesrel.distributions._ops import KernelOp, pm, pt
from bayesrel.distributions._processes import observed_variable
from bayesrel.distributions._ridge import ridge_variable
from bayesrel.distributions._terms import joined, named_process, tensors_of, terms_op
from bayesrel.inference._conflicts import checked_knowledge
from bayesrel.inference._propriety import require_proper
from bayesrel.priors._names import age_in
from bayesrel.priors.experts._panel import is_among
from bayesrel.priors.laws._laws import Distribution
from bayesrel.processes._density import PRIOR, VALUES, prior_or_values
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes._named import NamedProcess
from bayesrel.processes._posterior import Posterior, variable_name
from bayesrel.processes._tabular import TabularLikelihood
from bayesrel.processes.repair.kernels._ridge_terms import PackedConversion, converted_scale
from bayesrel.processes.repair.likelihood._borrowing import BorrowingPosterior
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

if TYPE_CHECKING:
    import pymc


@public("history", "model", "priors")
def build_model(
    history: Any, modelling: Modelling, knowledge: Knowledge, how: Reading, coordinates: str = "natural"
) -> "pymc.Model":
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


def model_of(posterior: Posterior, coordinates: str) -> Any:
    """Make the PyMC model of a posterior, in one of its two forms."""
    builders = {"natural": natural_model, "ridge": ridge_model}
    if str(coordinates) not in builders:
        raise InputError(f"coordinates= is {coordinates!r}. {choices(str(coordinates), builders)}")
    return builders[coordinates](posterior)


def ridge_model(posterior: Posterior) -> Any:
    """Make a model with one vector of coordinates under the prior, the parameters by name, and their likelihood."""
    count, kernel = len(posterior.names), BoundKernel(partial(_prior_or_values, posterior))
    prior = KernelOp("Prior", kernel, 1, np.ones(count))
    values_at = KernelOp("Parameters", kernel, count, np.ones(count), has_gradient=False)
    with pm.Model(coords={"coordinate": posterior.names}) as model:
        coordinates = pm.CustomDist(
            "coordinates",
            pt.zeros(count),
            logp=lambda value, _: prior([PRIOR], value)[0][0],
            random=lambda _, rng, size: _draw_prior(posterior, rng, size),
            support_point=lambda rv, size, origin: origin,
            signature="(n)->(n)",
            dims="coordinate",
        )
        values = values_at([VALUES], coordinates)[0]
        free = {name: pm.Deterministic(variable_name(name), values[at]) for at, name in enumerate(posterior.names)}
        tensors = tensors_of(_own_parameters(posterior.likelihood, free | posterior.held), posterior.likelihood)
        named = named_process(posterior.likelihood, tensors)
        terms = terms_op(named, "Likelihood")(named.outcomes.observed.ravel(), joined(tensors.values()))[0]
        pm.Potential("record", terms.sum())
        _add_borrowed(posterior, tensors)
        _add_derived(posterior, tensors)
    return model


def _own_parameters(likelihood: Likelihood, given: dict[str, Any]) -> dict[str, Any]:
    """Derive the parameters for which other quantities stand, as `average_shape` does for `wear_shape`."""
    if not isinstance(likelihood, TabularLikelihood):
        return given
    names = [parameter.name for parameter in likelihood.parameters]
    return {
        name: given[name] if name in given else pm.Deterministic(name, pt.as_tensor(likelihood.derive(name, given)))
        for name in names
    }


def natural_model(posterior: Posterior) -> Any:
    """Make a free variable for each parameter, and the record as an observed one."""
    likelihood = posterior.likelihood
    size = posterior.ridge_quantity if isinstance(posterior, RepairPosterior) else None
    with pm.Model() as model:
        given: dict[str, Any] = dict(posterior.held)
        indexes = [LatentIndex(group, explicit=False) for group in posterior.prior.groups]
        # The size comes last, since both its ridge and its other quantities follow the rest.
        for name in sorted(posterior.names, key=lambda name: name == size):
            given[name] = _free_variable(posterior, name, next(i for i in indexes if name in i.group.names), given)
        parameters = _own_parameters(likelihood, given)
        observed_variable("record", likelihood, parameters, f"{likelihood.kind.title()}Process")
        _add_borrowed(posterior, tensors := tensors_of(parameters, likelihood))
        _add_derived(posterior, tensors)
    return model


def _free_variable(posterior: Posterior, name: str, index: LatentIndex, given: Mapping[str, Any]) -> Any:
    group, is_size = index.group, isinstance(posterior, RepairPosterior) and name == posterior.ridge_quantity
    if has_index(group):
        sizes = sizes_in(group, name, posterior.likelihood.baseline, given) if is_size else None  # type: ignore[attr-defined]
        return index.add(variable_name(name), name, sizes)
    law = group.components[0].laws[name]
    has_ridge = is_size and type(posterior) is RepairPosterior and law.support == (0, np.inf)
    if has_ridge and isinstance(law, Distribution) and law.proper:
        assert isinstance(posterior, RepairPosterior)
        return ridge_variable(variable_name(name), law_variable(None, law), law, posterior.likelihood, name, given)
    return law_variable(variable_name(name), law)


def _add_borrowed(posterior: Posterior, parameters: Mapping[str, Any]) -> None:
    if not isinstance(posterior, BorrowingPosterior):
        return
    sister = posterior.sister
    taken = {name: tensor for name, tensor in parameters.items() if is_among(name, sister.quantities)}
    named = named_process(sister, taken)
    terms = terms_op(named, "Borrowed", is_borrowed=True)(named.outcomes.observed.ravel(), joined(taken.values()))[0]
    lent, doubt = posterior.weight * terms.sum(), posterior.doubt
    if doubt:
        lent = pt.logaddexp(np.log1p(-doubt) + lent - posterior.log_normaliser, np.log(doubt))
    pm.Potential("borrowed", lent)


def _prior_or_values(posterior: Posterior) -> tuple[Any, Any]:
    return prior_or_values, posterior.space


def _draw_prior(posterior: Posterior, rng: np.random.Generator, size: Sequence[int] | None) -> np.ndarray:
    if improper := posterior.prior.improper:
        raise InputError(f"The prior of {improper[0]} is improper, so it has no draws. Give it a proper prior.")
    shape = tuple(size or ())
    return posterior.prior_coordinates(int(np.prod(shape)), rng).reshape(*shape, -1)


def _add_derived(posterior: Posterior, parameters: Mapping[str, Any]) -> None:
    """Add to the model what follows from the parameters, such as `mttf`."""
    likelihood, known = posterior.likelihood, dict(parameters)
    named = named_process(likelihood, parameters)

    def scale_as(quantity: str) -> Any:
        kernel = BoundKernel(partial(_conversion, named, quantity))
        return KernelOp(quantity, kernel, 1, named.units, has_gradient=False)([0], joined(parameters.values()))[0][0]

    for name in posterior.reported:
        if name in parameters or name in posterior.names or age_in(name):
            continue
        if isinstance(likelihood, TabularLikelihood):
            value = likelihood.derive(name, known)
        elif name == "time_between_perfect":
            value = scale_as("mttf") * known["p_perfect"] ** (-1 / known["shape"])
        else:
            value = scale_as(name)
        pm.Deterministic(variable_name(name), value)


def _conversion(named: NamedProcess, wanted: str) -> tuple[Any, Any]:
    likelihood = named.likelihood
    assert isinstance(likelihood, RepairLikelihood)
    given = likelihood.scale_quantity_among(named.sizes)
    return converted_scale, PackedConversion(named.packed, *map(likelihood.baseline.transform, (given, wanted)))
