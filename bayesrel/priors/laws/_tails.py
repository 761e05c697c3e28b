"""How heavy a prior's tails are.

The *order* of a quantity is the power from which its moments are infinite. A mean needs an order above 1, and a
standard deviation one above 2.
"""

import math
from collections.abc import Sequence

from bayesrel.priors.laws._factor import Factor, Law


def order_of_size(laws: Sequence[Law]) -> float:
    """Return the order of a quantity under a mixture of laws. It is zero or less for an improper one."""
    orders = [math.inf]
    for law in laws:
        factors = [factor for factor in law.factors() if factor.end == math.inf]
        is_light = any(factor.rate or factor.precision or _is_normal_in_log(factor) for factor in factors)
        if law.support[1] == math.inf and not is_light:
            orders.append(-1 - sum(factor.low_power for factor in factors))
    return min(orders)


def order_of_inverse(laws: Sequence[Law]) -> float:
    """Return the order of one over a positive quantity."""
    orders = [math.inf]
    for law in laws:
        factors = [factor for factor in law.factors() if factor.start <= 0 and factor.low == 0]
        is_light = any(factor.inverse_rate or _is_normal_in_log(factor) for factor in factors)
        if law.support[0] <= 0 and not is_light:
            orders.append(1 + sum(factor.low_power for factor in factors))
    return min(orders)


def order_of_inverse_complement(laws: Sequence[Law]) -> float:
    """Return the order of `1 / (1 - share)`."""
    orders = [math.inf]
    for law in laws:
        factors = [factor for factor in law.factors() if factor.end >= 1 and factor.high == 1]
        if law.support[1] >= 1 and not any(factor.score_power for factor in factors):
            orders.append(1 + sum(factor.high_power for factor in factors))
    return min(orders)


def _is_normal_in_log(factor: Factor) -> bool:
    return bool(factor.log_precision or factor.score_power)
