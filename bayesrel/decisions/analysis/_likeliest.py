"""The pool's likeliest models, compared as `compare` would."""

from dataclasses import replace

import pandas as pd

from bayesrel._errors import InputError
from bayesrel._spelling import command
from bayesrel.assessment._compare import Comparison, compared
from bayesrel.decisions.ensemble._ensemble import Ensemble
from bayesrel.inference._fit import Fit, with_care
from bayesrel.inference.samplers._sampling import Sampling

_MOST_COMPARED = 3


def likeliest_fits(pool: Ensemble) -> dict[str, Fit]:
    """Return the few likeliest fits that are whole, or say why there are none to compare."""
    fits = {name: fit for name, fit in pool.fits.items() if isinstance(fit, Fit)}
    if len(fits) < 2:
        raise InputError(
            f"{command('compare')} ranks the models of each mode." if pool.follows_modes else "there is only one fit."
        )
    return {name: fits[name] for name in sorted(fits, key=pool.weights.__getitem__, reverse=True)[:_MOST_COMPARED]}


def likeliest_compared(pool: Ensemble) -> Comparison:
    """Compare those fits. Their probabilities are the ones that they have in the pool."""
    sampling = Sampling("direct", None, pool.seed)
    comparison = compared({name: with_care(fit, sampling) for name, fit in likeliest_fits(pool).items()})
    table = comparison.table.assign(probability=pd.Series(pool.weights))
    return replace(comparison, table=table.sort_values("probability", ascending=False))
