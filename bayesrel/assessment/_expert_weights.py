"""The experts' weights before and after the record."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.inference._fit import Fit, with_priors


def weights_of(fit: Fit) -> dict[str, dict[str, dict[str, float]]]:
    """Return each expert's `prior` and `posterior` weight, by quantity. Only a latent index has the second."""
    posterior, updated, found = with_priors(fit).posterior, fit.expert_weights, dict[str, Any]()
    pooled = {name: weights for group in posterior.prior.groups for name, weights in group.pool_weights.items()}
    for group in posterior.prior.groups:
        latent = {each.expert: each.weight for each in group.components if each.expert}
        pooled |= dict.fromkeys(group.quantities, latent) if latent else {}
    for said in posterior.prior_set.panel.statements:
        before = pooled.get(said.quantity, {}).get(said.expert, said.weight)
        after = updated.get(said.quantity, {}).get(said.expert, np.nan)
        found.setdefault(said.quantity, {})[said.expert] = {"prior": before, "posterior": after}
    return found


def contested(fit: Fit) -> dict[str, Mapping[str, Mapping[str, float]]]:
    """Return the experts' weights for the quantities on which the record can move them."""
    rivals = [group for group in with_priors(fit).posterior.prior.groups if len(group.stated) > 1]
    return {name: each for name, each in weights_of(fit).items() if any(name in group.quantities for group in rivals)}
