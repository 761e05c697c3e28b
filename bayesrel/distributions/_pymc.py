"""The posterior as a PyMC model."""

import threading
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayesrel._compat import load, usable_home, with_pullback
from bayesrel._errors import InputError
from bayesrel.processes._posterior import Density, Posterior, variable_name

with usable_home():
    import pytensor
    import pytensor.tensor as pt
    from pytensor.gradient import DisconnectedType
    from pytensor.graph import Apply, Op, rewrite_graph
    from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify

pm = load("pymc")

_NUDGE = 1e-5


@with_pullback
class _KernelOp(Op):
    """A function of the coordinates that returns its own derivatives as a second output."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "compiled"}

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            raise NotImplementedError("The kernels have first derivatives only.")
        weight, slopes = cotangents[0], outputs[1]
        return [(weight[:, None] * slopes).sum(axis=0) if weight.ndim else weight * slopes]


class LogDensity(_KernelOp):
    """The log prior, plus `likelihood` times the log-likelihood."""

    def __init__(self, posterior: Posterior, likelihood: float) -> None:
        super().__init__(posterior)
        self.likelihood = likelihood

    @cached_property
    def compiled(self) -> Density:
        return self.posterior.density(likelihood=self.likelihood)

    def make_node(self, coordinates: Any) -> Apply:
        return Apply(self, [coordinates], [pt.dscalar(), coordinates.type()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        value, outputs[1][0] = self.compiled(inputs[0])
        outputs[0][0] = np.asarray(value)


class Reported(_KernelOp):
    """The model's parameters in their own units. The Jacobian, which only extensions need, is by differences."""

    def make_node(self, coordinates: Any) -> Apply:
        shape = len(self.posterior.reported), len(self.posterior.names)
        return Apply(self, [coordinates], [pt.tensor(dtype="float64", shape=shape[:n]) for n in (1, 2)])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        nudges = _NUDGE * np.eye(len(inputs[0]))
        points = inputs[0] + np.vstack([0 * nudges[0], nudges, -nudges])
        values = np.array(list(self.posterior.values_at(points).values()))
        above, below = np.split(values[:, 1:], 2, axis=1)
        with np.errstate(all="ignore"):
            jacobian = (above - below) / (2 * _NUDGE)
        # An overflowed quantity that nothing depends on must not spoil the gradient of the rest.
        outputs[0][0], outputs[1][0] = values[:, 0].copy(), np.where(np.isfinite(jacobian), jacobian, 0.0)


def _draw_prior(posterior: Posterior, rng: np.random.Generator, size: Sequence[int] | None) -> np.ndarray:
    if improper := posterior.prior.improper:
        raise InputError(f"The prior of {improper[0]} is improper, so it has no draws. Give it a proper prior.")
    shape = tuple(size or ())
    return posterior.prior_coordinates(int(np.prod(shape)), rng).reshape(*shape, -1)


def pymc_model(posterior: Posterior, parent: Any = None) -> Any:
    """One vector of coordinates with the prior, the record's likelihood, and the parameters by name.

    It adds them to `parent` too, and to no other model, whichever the caller has open.
    """
    count, prior = len(posterior.names), LogDensity(posterior, 0.0)
    with pm.Model(coords={"coordinate": posterior.names}, model=parent) as model:
        coordinates = pm.CustomDist(
            "coordinates",
            pt.zeros(count),
            logp=lambda value, _: prior(value)[0],
            random=lambda _, rng, size: _draw_prior(posterior, rng, size),
            support_point=lambda rv, size, origin: origin,
            signature="(n)->(n)",
            dims="coordinate",
        )
        # Written as a difference so that the two priors cancel, and one kernel call gives the model's density.
        pm.Potential("record", LogDensity(posterior, 1.0)(coordinates)[0] - prior(coordinates)[0])
        values = Reported(posterior)(coordinates)[0]
        for index, name in enumerate(posterior.reported):
            pm.Deterministic(variable_name(name), values[index])
    return model


def model_to_extend(posterior: Posterior) -> Any:
    """The model for a user. Like any PyMC model, it is part of the one whose `with` block it is made in."""
    return pymc_model(posterior, pm.Model.get_context(error_if_none=False))


def compiled_density(model: Any) -> Density:
    """A model's log density and gradient, as a function that any thread may call.

    The graph of a model from `pymc_model` simplifies to one kernel, which is then called with nothing between.
    """
    (coordinates,) = model.value_vars
    with pytensor.config.change_flags(cxx=""):
        density = rewrite_graph(model.logp(), include=("canonicalize",))
    if isinstance(density.owner.op, LogDensity) and density.owner.inputs == [coordinates]:
        return density.owner.op.compiled
    function = pytensor.function([coordinates], [density, pytensor.grad(density, coordinates)], mode="FAST_COMPILE")
    in_use = threading.Lock()

    def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        with in_use:
            value, slopes = function(point)
        return float(value), slopes

    return value_and_gradient


def _run_from_numba(op: Op, node: Apply, **options: Any) -> Any:
    """Let PyTensor's Numba backend call the kernels through Python, without its warning that it does so."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return generate_fallback_impl(op, node, **options)


numba_funcify.register(_KernelOp)(_run_from_numba)
