"""A record and a description of all its failure modes, as a record and a description for each."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from bayesrel._errors import InputError
from bayesrel.data._words import plain_word
from bayesrel.data.failures._history import History, planned_kinds, with_covariate_roles
from bayesrel.data.failures._modes import modes_to_split, of_mode
from bayesrel.priors._names import listed_as
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._mode_priors import priors_of_mode
from bayesrel.processes.repair.model._model import RepairModel
from bayesrel.processes.repair.model._specification import ModelSpec


def each_mode(history: History, spec: ModelSpec) -> dict[str, tuple[History, ModelSpec]]:
    """Return the modes that have failed, and any that the description has a table for."""
    names: dict[str, str] = {}
    for name in (*modes_to_split(history), *(spec.modes or ())):
        names.setdefault(plain_word(name), name)
    if not names:
        raise InputError("The record has no failures, so it names no mode. Give each mode a table in a model file.")
    found = {}
    for name in names.values():
        mode_spec = spec.of_mode(name)
        record = with_covariate_roles(history, mode_spec.model.columns)
        record = of_mode(record, name, mode_spec.model.other_repairs != "minimal", may_be_absent=True)
        record = replace(record, other_modes=tuple(other for other in names.values() if other != name))
        found[name] = record, replace(mode_spec, prior_set=priors_of_mode(mode_spec.prior_set, record, mode_spec.model))
    quantities = {
        name: _quantities(with_borrowed_pm(record, mode_spec.prior_set.borrowed), mode_spec.model)
        for name, (record, mode_spec) in found.items()
    }
    # What is said of every mode need not concern each.
    shared = set().union(*quantities.values()) & set(map(listed_as, spec.prior_set.quantities))
    return {
        name: (record, replace(mode_spec, prior_set=mode_spec.prior_set.without(shared - quantities[name])))
        for name, (record, mode_spec) in found.items()
    }


def _quantities(history: History, model: RepairModel) -> set[str]:
    """Return a model's quantities, with those of a PM that may yet be planned."""
    kinds = history.pm_kinds if planned_kinds(history) else (*history.pm_kinds, "pm")
    return set(RepairLikelihood(replace(history, pm_kinds=kinds), model).quantities)


def mode_posteriors(history: History, spec: ModelSpec) -> dict[str, RepairPosterior]:
    found = {}
    for name, (record, mode_spec) in each_mode(history, spec).items():
        with about_mode(name):
            found[name] = RepairLikelihood(record, mode_spec.model).posterior(mode_spec.prior_set)
    return found


@contextmanager
def about_mode(name: str) -> Iterator[None]:
    """Say in any error which mode it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Mode {name}: {error}" if name else str(error)) from None
