"""Parameters of which each system has its own value.

Theta then goes on past its usual length: for each system in turn, a value for each of the `own_slots`. In the usual
part, those slots hold the values for a new system.
"""

import numpy as np

from bayesrel._jit._compile import inlined

NEW_SYSTEM = -1
NONE_OWN = np.empty(0, dtype=np.int64)


@inlined
def own_place(own_slots: np.ndarray, systems: int, theta: np.ndarray, system: int, slot: int) -> int:
    """Return where theta holds one system's value for a slot."""
    for at in range(len(own_slots) if system != NEW_SYSTEM else 0):
        if own_slots[at] == slot:
            return len(theta) - (systems - system) * len(own_slots) + at
    return slot


@inlined
def take_own(own_slots: np.ndarray, systems: int, theta: np.ndarray, system: int, system_theta: np.ndarray) -> None:
    """Make `system_theta`, a copy of theta, hold one system's values in the usual slots."""
    for slot in own_slots:
        system_theta[slot] = theta[own_place(own_slots, systems, theta, system, slot)]


@inlined
def give_back(own_slots: np.ndarray, systems: int, gradient: np.ndarray, system: int) -> None:
    """Move what one system has added to the usual slots of a gradient into its own."""
    for slot in own_slots:
        gradient[own_place(own_slots, systems, gradient, system, slot)], gradient[slot] = gradient[slot], 0.0
