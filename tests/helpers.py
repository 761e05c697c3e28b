"""Shorthands for the tests."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

import bayesrel as br
from bayesrel._options import Knowledge
from bayesrel.api import inputs
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior

# Monte Carlo results may be this many standard errors from the truth.
SIGMAS = 4.5


@contextmanager
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", br.BayesrelWarning)
        yield


def fit(*arguments, seed=1, **options):
    with quiet():
        return br.fit(*arguments, seed=seed, **options)


def _rows(text):
    rows = [row.split() for row in text.split(";")]
    return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]


def history(text, **options):
    """From rows such as `A 10 failure; A 20 end`."""
    rows = _rows(text)
    columns = ["system", "time", "event", "earlier_failures"][: max(map(len, rows))]
    return br.read_history(pd.DataFrame(rows, columns=columns), **options)


def panel(text, *more_columns, **options):
    """From rows such as `A rho 0.1 0.5; B rho 0.4 0.9`."""
    rows = _rows(text)
    return br.read_panel(pd.DataFrame(rows, columns=["expert", "quantity", "low", "high", *more_columns]), **options)


def posterior(record, model, priors=None, **options):
    model = br.RepairModel(model) if isinstance(model, str) else model
    return RepairPosterior(RepairLikelihood(record, model), inputs.prior_set(Knowledge(priors, **options)))


def theta(likelihood, values):
    return likelihood.theta_of(values, next(name for name in values if name in likelihood.baseline.scale_quantities))[0]


def log_likelihood(record, model, **values):
    likelihood = RepairLikelihood(record, br.RepairModel(model) if isinstance(model, str) else model)
    return likelihood(theta(likelihood, values))


def finite_differences(function, point, steps=1e-6):
    steps = np.broadcast_to(steps, len(point))
    return np.array([(function(point + e) - function(point - e)) for e in np.diag(steps)]) / (2 * steps)


def assert_mean(fitted, name, mean):
    row = fitted.summary().loc[name]
    assert abs(row["mean"] - mean) < SIGMAS * row["sd"] / np.sqrt(row["ess"])


def assert_chance(found, chance, draws):
    assert abs(found - chance) <= SIGMAS * np.sqrt(chance * (1 - chance) / draws) + 1 / draws


def table(text, **options):
    """From a header and rows, such as `time event count; 10 failure 1; 20 suspended 5`. A `-` is an empty cell."""
    header, *rows = [["" if cell == "-" else cell for cell in row] for row in _rows(text)]
    with quiet():
        return br.read_history(pd.DataFrame(rows, columns=header), **options)


def assert_gradient(record, model, **values):
    likelihood = RepairLikelihood(record, model)
    at, gradient = theta(likelihood, values), np.zeros(likelihood.length)
    likelihood(at, gradient)
    assert np.allclose(gradient, finite_differences(likelihood, at, 1e-5), rtol=1e-3, atol=2e-4)
