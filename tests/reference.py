"""The likelihoods in plain NumPy and SciPy, written from their definitions and sharing no code with the kernels."""

import itertools

import numpy as np
from scipy import special, stats


def weibull(shape, scale):
    """The hazard and the cumulative hazard."""
    return (lambda v: shape / scale * (v / scale) ** (shape - 1)), (lambda v: (v / scale) ** shape)


def virtual_age(events, baseline, effects, first_age=0.0):
    """One system's log-likelihood.

    `events` are (gap, event). `effects` gives each event's (memory, rho), or a list of them, one an occurrence.
    """
    hazard, cumulative = baseline
    pieces, total, seen = [first_age], 0.0, dict.fromkeys(effects, 0)
    for gap, event in events:
        age = sum(pieces)
        total = total - (cumulative(age + gap) - cumulative(age))
        if event == "failure":
            total = total + np.log(hazard(age + gap))
        pieces.append(gap)
        if event != "end":
            memory, rho = effects[event][seen[event]] if isinstance(effects[event], list) else effects[event]
            seen[event] += 1
            reach = len(pieces) if memory is None else min(memory, len(pieces))
            pieces[-reach:] = [piece * (1 - rho) for piece in pieces[-reach:]]
    return total


def gaps_of(history):
    """Each system's (gap, event) pairs."""
    for _, rows in history.to_frame().groupby("system", sort=False):
        yield list(zip(np.diff(rows["time"], prepend=0), rows["event"], strict=True))


def enumerate_repairs(events, baseline, chance, effects=None, event="failure"):
    """Every sequence of perfect and minimal actions, with its joint log density."""
    count = sum(kind == event for _, kind in events)
    sequences = np.array(list(itertools.product((0, 1), repeat=count)))
    densities = [
        virtual_age(events, baseline, {**(effects or {}), event: [(None, perfect) for perfect in sequence]})
        + stats.bernoulli.logpmf(sequence, chance).sum()
        for sequence in sequences
    ]
    return sequences, np.array(densities)


def brown_proschan(gaps, baseline, chance):
    """The full sum over the last perfect repair, for a record of failures only. Broadcasts over parameters."""
    hazard, cumulative = baseline
    ages, weights = [0.0], [0.0]
    for gap in gaps:
        weights = [
            w - cumulative(a + gap) + cumulative(a) + np.log(hazard(a + gap))
            for a, w in zip(ages, weights, strict=True)
        ]
        total = special.logsumexp(np.broadcast_arrays(*weights), axis=0)
        ages = [age + gap for age in ages] + [0.0]
        weights = [weight + np.log1p(-chance) for weight in weights] + [total + np.log(chance)]
    return total


def midpoints(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


class Grid:
    """A posterior by quadrature, from log weights that include each cell's prior mass."""

    def __init__(self, log_weights):
        self.log_evidence = special.logsumexp(log_weights)
        self.weights = np.exp(log_weights - self.log_evidence)

    def mean(self, values):
        return float((self.weights * values).sum())
