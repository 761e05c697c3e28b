"""How each opinion has fared against the record, in one fit or over the fits of an ensemble."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.assessment._expert_weights import weights_of
from bayesrel.inference._fit import Fit, with_priors
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._panel import Panel, Statement
from bayesrel.priors.experts._units import in_time_unit, unit_text
from bayesrel.priors.laws._elicit import quantiles_in
from bayesrel.processes.repair.model._quantities import parameter_named, time_power_of

_SAME = 0.02  # of the range that was stated


class Hearing(NamedTuple):
    """The opinions, and what the record makes of them.

    `opinions` has a row for each: what was ``said``, in which ``unit``; the ``law`` fitted to that, and its own points
    where they differ (``fitted``); and the expert's weight ``before`` and ``after``. `checks` has each quantity's
    ``worth``, ``p_value`` and ``doubt``.
    """

    opinions: pd.DataFrame
    checks: pd.DataFrame


def hearing_of(
    fits: Sequence[tuple[float, Fit]], panel: Panel, time_unit: str | None, is_converted: bool = False
) -> Hearing:
    """Set the opinions beside fits with these weights. Each quantity is averaged over the fits that have it."""
    fits = [(max(weight, 1e-300), fit) for weight, fit in fits]
    weighed = [(weight, weights_of(fit)) for weight, fit in fits]
    parameters = {each.name: each for _, fit in fits for each in with_priors(fit).posterior.parameters}
    converted = in_time_unit(panel, time_unit, time_power_of)[0] if panel.statements and not is_converted else panel
    rows = []
    for written, said in zip(panel.statements, converted.statements, strict=True):
        heard = [(weight, its[said.quantity][said.expert]) for weight, its in weighed if said.quantity in its]
        shares = [said.weight, np.nan]
        if heard:
            weights = [weight for weight, _ in heard]
            shares = [np.average([its[end] for _, its in heard], weights=weights) for end in ("prior", "posterior")]
        parameter = parameters.get(said.quantity) or parameter_named(said.quantity, [said.opinion])
        unit = unit_text(time_unit, parameter.time_power) if written.opinion == said.opinion else written.unit
        law, fitted = parameter.law(said.opinion), fitted_points(said, parameter)
        rows.append((said.quantity, said.expert, str(written.opinion), unit, str(law), fitted, *shares))
    columns = ["quantity", "expert", "said", "unit", "law", "fitted", "before", "after"]
    return Hearing(pd.DataFrame(rows, columns=columns).set_index("quantity"), _checks(fits))


def hearing_of_fit(fit: Fit) -> Hearing:
    posterior = with_priors(fit).posterior
    return hearing_of([(1.0, fit)], posterior.prior_set.panel, posterior.likelihood.data.time_unit, is_converted=True)


def fitted_points(said: Statement, parameter: ModelParameter) -> tuple[float, ...]:
    """Return the fitted law's own points at the levels that the expert gave; or none, if they are the same."""
    if (stated := quantiles_in(said.opinion)) is None:
        return ()
    levels, values = np.array(stated.points).T
    fitted = parameter.law(said.opinion).quantile(levels)
    return tuple(fitted.tolist()) if np.abs(fitted - values).max() > _SAME * np.ptp(values) else ()


def _checks(fits: Sequence[tuple[float, Fit]]) -> pd.DataFrame:
    """Take each quantity's checks from the likeliest fit that has it, and its doubt from them all."""
    rows = dict[str, dict[str, float]]()
    for _, fit in sorted(fits, key=lambda pair: -pair[0]):
        given = [group for group in with_priors(fit).posterior.prior.groups if group.source != "default"]
        if {name for group in given for name in group.names} - rows.keys():
            rows = fit.prior_checks.to_dict("index") | rows
    doubts = [(weight, fit.doubt) for weight, fit in fits]
    for name in dict.fromkeys(name for _, its in doubts for name in its):
        weights, chances = zip(*((weight, its[name]) for weight, its in doubts if name in its), strict=True)
        rows.setdefault(name, {})["doubt"] = float(np.average(chances, weights=weights))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    return table.reindex(columns=["worth", "p_value", "doubt"])
