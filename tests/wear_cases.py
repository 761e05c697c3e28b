"""The reference cases of wear. Their exact figures come from an independent grid recursion, and those with an error
from an independent simulation.
"""

READINGS = {"mean": 10, "sd": 1, "threshold": 10.5, "drift_after_failure": 0.22}
COSTS = {"corrective": 100, "preventive": 30, "downtime": 25, "inspection": 5, "status_check": 0.25}
SLOW = {"wear": {"shape": 0.1, "rate": 7, "failure_level": 2}, "costs": COSTS}
CASES = {
    "A": {
        "wear": {"shape": 1, "rate": 20, "failure_level": 1},
        "stress": READINGS,
        "shocks": {"wear_sensitivity": 0.005, "age_sensitivity": 0.01, "stressed_survival": 0.96},
        "costs": COSTS | {"inspection": 1, "service": 2},
    },
    "B": SLOW | {"stress": READINGS},
    "B-momentary": SLOW | {"stress": READINGS | {"effect": "momentary", "extra_shape": 0.3}},
    "B-permanent": SLOW | {"stress": READINGS | {"effect": "permanent", "extra_shape": 0.02}},
    "C1": SLOW | {"stress": {"leave_calm_rate": 0.5, "leave_stressed_rate": 0.5, "stress_effect": 0.3}},
    "C2": SLOW | {"stress": {"leave_calm_rate": 0.01, "leave_stressed_rate": 0.02, "stress_effect": 1.5}},
}


def case(which, **changes):
    """With some tables' entries changed."""
    tables = CASES[which]
    return tables | {table: tables.get(table, {}) | entries for table, entries in changes.items()}
