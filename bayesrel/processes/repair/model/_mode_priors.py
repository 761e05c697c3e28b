"""Priors, held values and opinions that speak of one failure mode, as in `shape[seal]`."""

from collections.abc import Collection
from dataclasses import replace

from bayesrel.data._words import plain_word
from bayesrel.data.failures._history import History
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors.experts._panel import is_among
from bayesrel.processes.repair.model._model import RepairModel, baseline_of


def split_mode(name: str, modes: Collection[str]) -> tuple[str, str | None]:
    """Return the quantity, and which of the modes its last brackets name, if any."""
    for mode in modes:
        for at in (at for at, letter in enumerate(name) if letter == "[" and name[:at] != "reliability"):
            if name.endswith("]") and plain_word(name[at + 1 : -1]) == plain_word(mode):
                return name[:at], mode
    return name, None


def for_mode(prior_set: PriorSet, mode: str, modes: Collection[str], scales: Collection[str]) -> PriorSet:
    """Return what is said of this mode, over what is said of every mode.

    Any one of the `scales` takes the place of all.
    """
    about = {name: split_mode(name, [mode, *modes]) for name in prior_set.quantities}
    of_this_mode = {name: quantity for name, (quantity, of) in about.items() if of == mode}
    replaced = {
        *of_this_mode.values(),
        *(scales if any(is_among(name, scales) for name in of_this_mode.values()) else ()),
    }
    names = {
        name: name for name, (_, of) in about.items() if of is None and not is_among(name, replaced)
    } | of_this_mode
    kept = prior_set.about(names)
    statements = tuple(replace(said, quantity=names[said.quantity]) for said in kept.panel.statements)
    return replace(
        kept,
        priors={names[name]: prior for name, prior in kept.priors.items()},
        fixed={names[name]: value for name, value in kept.fixed.items()},
        panel=replace(kept.panel, statements=statements),
    )


def priors_of_mode(prior_set: PriorSet, history: History, model: RepairModel) -> PriorSet:
    """Return the priors in the model's own names, if the record is of one mode."""
    if history.mode is None:
        return prior_set
    return for_mode(prior_set, history.mode, history.other_modes, baseline_of(model).scale_names)
