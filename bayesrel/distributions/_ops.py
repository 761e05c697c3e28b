"""The kernels as PyTensor operations."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayesrel._compat import load, usable_home, with_pullback
from bayesrel._jit._bound import BoundKernel
from bayesrel.processes._named import NamedProcess

with usable_home():
    import pytensor.tensor as pt
    from pytensor.gradient import DisconnectedType, grad_not_implemented
    from pytensor.graph import Apply, Op
    from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify, numba_njit

pm = load("pymc")
_NUDGE = 1e-6


@with_pullback
class KernelOp(Op):
    """A PyTensor op that calls a kernel: from data and a point to `size` results, and the gradient of their sum.

    Parameters
    ----------
    units
        For each entry of the point, the size of a change that matters even at zero.
    has_gradient
        Whether the kernel gives that gradient. Otherwise it is taken by differences.
    process
        The one whose log-likelihood this is, if any.
    """

    def __init__(
        self,
        label: str,
        kernel: BoundKernel,
        size: int,
        units: np.ndarray,
        *,
        has_gradient: bool = True,
        process: NamedProcess | None = None,
    ) -> None:
        self.label, self.kernel, self.size, self.units = label, kernel, size, units
        self.has_gradient, self.process = has_gradient, process

    def __str__(self) -> str:
        # A backend that cannot run an operation quotes this.
        return f"{self.label}{{Numba code, which JAX cannot run: sample with PyMC's own NUTS or with nutpie}}"

    def make_node(self, data: Any, point: Any) -> Apply:
        inputs = [pt.as_tensor_variable(given).astype("float64") for given in (data, point)]
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=(size,)) for size in (self.size, len(self.units))])

    def function(self, kernel: Any) -> Callable[..., Any]:
        """Return the op's work, written so that Python or Numba can run it."""
        size, count = self.size, len(self.units)

        def evaluate(data: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if len(point) != count:
                raise ValueError("A parameter has changed its length since the model was built.")
            results, gradient = np.empty(size), np.zeros(count)
            kernel(data.copy(), point.copy(), results, gradient)
            return results, gradient

        return evaluate

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0], outputs[1][0] = self.function(self.kernel)(*inputs)

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            raise NotImplementedError("The kernels have first derivatives only.")
        return [grad_not_implemented(self, 0, inputs[0]), _Pullback(self)(*inputs, cotangents[0], outputs[1])]


class _Pullback(Op):
    """The gradient of a weighted sum of the results. Where weights differ, as under a mask, it takes differences."""

    def __init__(self, forward: KernelOp) -> None:
        self.forward, self.kernel = forward, forward.kernel

    def __str__(self) -> str:
        return f"Gradient of {self.forward}"

    def make_node(self, data: Any, point: Any, weights: Any, gradient: Any) -> Apply:
        return Apply(self, [data, point, weights.astype("float64"), gradient], [gradient.type()])

    def function(self, kernel: Any) -> Callable[..., Any]:
        units, has_gradient = self.forward.units, self.forward.has_gradient

        def pull(data: np.ndarray, point: np.ndarray, weights: np.ndarray, gradient: np.ndarray) -> np.ndarray:
            slopes, is_even = np.zeros(len(point)), has_gradient
            for weight in weights:
                is_even = is_even and weight == weights[0]
            if is_even:
                for at in range(len(point)):
                    slopes[at] = weights[0] * gradient[at]
                return slopes
            outcomes, moved, unused = data.copy(), point.copy(), np.empty(len(point))
            above, below = np.empty(len(weights)), np.empty(len(weights))
            for at in range(len(point)):
                nudge = _NUDGE * (abs(point[at]) + units[at])
                moved[at] = point[at] + nudge
                kernel(outcomes, moved, above, unused)
                moved[at] = point[at] - nudge
                kernel(outcomes, moved, below, unused)
                moved[at] = point[at]
                for term in range(len(weights)):
                    if weights[term] != 0 and abs(above[term]) < np.inf and abs(below[term]) < np.inf and nudge > 0:
                        slopes[at] += weights[term] * (above[term] - below[term]) / (2 * nudge)
            return slopes

        return pull

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self.function(self.kernel)(*inputs)


class DrawOp(Op):
    """A Python function that turns PyMC's random numbers into draws. Its last input has the batch's shape."""

    def __init__(self, function: Callable[..., np.ndarray], shape: tuple[int, ...] = ()) -> None:
        self.function, self.shape = function, shape

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(given) for given in inputs]
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=(*tensors[-1].type.shape, *self.shape))])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = np.array(self.function(*map(np.asarray, inputs)), dtype=float)


def _as_compiled_code(op: KernelOp | _Pullback, node: Apply | None = None, **options: Any) -> Any:
    # Fast arithmetic would take it for granted that nothing is infinite.
    return numba_njit(op.function(op.kernel.for_numba), fastmath=False)


def _through_python(op: DrawOp, node: Apply, **options: Any) -> Any:
    """Have PyTensor run an op through Python, without its warning: draws are too few for that to cost anything."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Numba will use object mode")
        return generate_fallback_impl(op, node, **options)


numba_funcify.register(KernelOp)(_as_compiled_code)
numba_funcify.register(_Pullback)(_as_compiled_code)
numba_funcify.register(DrawOp)(_through_python)
