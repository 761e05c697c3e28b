"""Records drawn from the models of stress and of shocks, one step at a time."""

import numpy as np
import pandas as pd


def spells(count, rates=(0.01, 0.02), seed=0):
    stressed = np.arange(count) % 2
    durations = np.random.default_rng(seed).exponential(1 / np.array(rates)[stressed])
    return pd.DataFrame({"state": np.where(stressed, "stressed", "calm"), "duration": durations})


def stepped_units(count, hazard, stressed_survival=0.96, periods=(2, 5), seed=0):
    """In a case's order: service, stress, wear, shock. `hazard` is of the wear, the service age and the age."""
    rng, rows = np.random.default_rng(seed), []
    for unit in range(count):
        rows.append((unit + 1, 0, 0.0, 0, ""))
        wear, period, event, step = 0.0, periods[unit % len(periods)], "", 0
        while event not in ("worn", "shock"):
            step += 1
            stressed, wear = int(rng.random() < 0.3), wear + rng.exponential(0.05)
            if step % period == 0:
                rows.append((unit + 1, step, np.nan, np.nan, "service"))
            survival = np.exp(-hazard(wear, step % period, step)) * stressed_survival**stressed
            event = "worn" if wear >= 1 else "shock" if rng.random() > survival else ""
            rows.append((unit + 1, step, wear, stressed, event))
    return pd.DataFrame(rows, columns=["system", "time", "value", "stress", "event"])
