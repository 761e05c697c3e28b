"""A process's log-likelihood and draws, in a PyTensor graph."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._compat import load
from bayesrel._errors import InputError
from bayesrel._jit._bound import BoundKernel
from bayesrel._text import listing
from bayesrel.distributions._ops import DrawOp, KernelOp, pm, pt
from bayesrel.processes._likelihood import Likelihood
from bayesrel.processes._named import NamedProcess

_SEEDS = 2.0**53


def tensors_of(parameters: Mapping[str, Any], process: Likelihood) -> dict[str, Any]:
    """Check the parameters, and make each a number or a vector in the order of the record's systems."""
    found = {}
    for name, given in parameters.items():
        if isinstance(given, pd.Series):
            given = _by_system(name, given, process)
        try:
            found[name] = pt.as_tensor_variable(given).astype("float64")
        except (NotImplementedError, TypeError, ValueError):
            raise InputError(f"{name} is {given!r}. Give a number, an array or a PyMC variable.") from None
        if found[name].ndim > 1:
            raise InputError(f"{name} has {found[name].ndim} axes. Give one number, or a vector with one a system.")
        found[name] = _in_record_order(name, found[name], process)
    return found


def _in_record_order(name: str, tensor: Any, process: Likelihood) -> Any:
    """Order a vector as the record's systems are, if a dimension of the model labels it with their names."""
    model, systems = pm.Model.get_context(error_if_none=False), list(process.systems)
    orders = {labels for labels in _labels_of(tensor, model) if sorted(labels) == sorted(systems)} if model else set()
    if len(orders) > 1:
        raise InputError(f"{name} joins dimensions that have the systems in different orders. Give them one order.")
    if not orders or list(labels := orders.pop()) == systems:
        return tensor
    return tensor[pd.Index(labels).get_indexer(systems)]


def _labels_of(tensor: Any, model: Any) -> Iterator[tuple[str, ...]]:
    """Yield the labels of a vector's dimension, or of those of the vectors that it follows from entry by entry."""
    if tensor.ndim != 1:
        return
    dims = model.named_vars_to_dims.get(tensor.name) if model.named_vars.get(tensor.name) is tensor else None
    if dims and (labels := model.coords.get(dims[0])) is not None:
        yield tuple(map(str, labels))
    elif tensor.owner and isinstance(tensor.owner.op, pt.elemwise.Elemwise):
        for operand in tensor.owner.inputs:
            yield from _labels_of(operand, model)


def _by_system(name: str, given: pd.Series, process: Likelihood) -> np.ndarray:
    """Return a value for each system, in the record's order. A Series has labels, so its own order does not count."""
    labelled = given.rename(index=str)
    counts = Counter(labelled.index)
    if missing := [system for system in process.systems if counts[system] != 1]:
        raise InputError(
            f"{name} has no entry for {listing(missing)}, or several. Label it by system, or give an array."
        )
    return np.asarray(labelled[list(process.systems)])


def named_process(process: Likelihood, tensors: Mapping[str, Any]) -> NamedProcess:
    return NamedProcess(process, {name: _length(name, tensor) for name, tensor in tensors.items()})


def _length(name: str, tensor: Any) -> int:
    if not tensor.ndim:
        return 1
    known = tensor.type.shape[0]
    return int(tensor.shape[0].eval(mode="FAST_COMPILE") if known is None else known)


def joined(tensors: Iterable[Any]) -> Any:
    return pt.concatenate([pt.atleast_1d(tensor) for tensor in tensors])


def _kernel_of(named: NamedProcess) -> tuple[Any, Any]:
    return named.outcomes.kernel, named.outcomes.packed


def terms_op(named: NamedProcess, label: str, *, is_borrowed: bool = False) -> KernelOp:
    """Make the op that gives a process's terms.

    A borrowed record is part of the prior, so `from_pymc` does not take it for the model's data.
    """
    kernel = BoundKernel(partial(_kernel_of, named))
    return KernelOp(label, kernel, len(named.outcomes.observed), named.units, process=None if is_borrowed else named)


def distribution_of(named: NamedProcess, tensors: Mapping[str, Any], label: str) -> dict[str, Any]:
    """Return the arguments that make `pm.CustomDist` this process."""
    observed = named.outcomes.observed
    terms, draws, shape = terms_op(named, label), DrawOp(named.draws, observed.shape), observed.shape

    def of_one(value: Any, arguments: Any) -> Any:
        flat = pt.specify_shape(value, shape).ravel()
        return terms(pt.switch(pt.isnan(flat), 0.0, flat), arguments)[0]

    def logp(value: Any, *parameters: Any) -> Any:
        if value.ndim == len(shape):
            return of_one(value, joined(parameters))
        return pt.vectorize(of_one, signature=f"({axes}),(p)->(n)")(value, joined(parameters))

    def dist(*given: Any) -> Any:
        *parameters, size = given
        return draws(joined(parameters), pm.Uniform.dist(0, _SEEDS, size=size).astype("int64"))

    axes = ",".join("nm"[: len(shape)])
    inputs = ",".join(f"(p{at})" if tensor.ndim else "()" for at, tensor in enumerate(tensors.values()))
    return {
        "dist": dist,
        "logp": logp,
        "support_point": lambda rv, size, *_: pt.as_tensor(observed) + _zeros(size, len(shape)),
        "signature": f"{inputs}->({axes})",
        "class_name": label,
    }


def _zeros(size: Any, axes: int) -> Any:
    """Return zeros that spread one value over a batch."""
    return 0.0 if pm.distributions.shape_utils.rv_size_is_none(size) else pt.shape_padright(pt.zeros(size), axes)


def likelihood_node(log_density: Any, free: Iterable[Any]) -> Any:
    """Return the node of a process's log-likelihood within a graph, or None. It looks no further back than `free`."""
    ancestors = load("pytensor.graph.traversal").ancestors([log_density], blockers=list(free))
    owners = (variable.owner for variable in ancestors)
    return next((node for node in owners if node and isinstance(node.op, KernelOp) and node.op.process), None)
