"""The priors in use, as a table."""

from typing import Any

import numpy as np
import pandas as pd

from bayesrel._text import number
from bayesrel.processes._posterior import Posterior

LEVELS = {"low": 0.05, "median": 0.5, "high": 0.95}


def prior_frame(posterior: Posterior) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for group in posterior.prior.groups:
        for component in group.components:
            source = f"expert {component.expert}" if component.expert else group.source
            source = "doubt: the default" if component.is_doubt else source
            for name, law in component.laws.items():
                levels = law.quantile(list(LEVELS.values())) if law.proper else [np.nan] * len(LEVELS)
                rows.append((name, source, component.weight, str(law), *levels))
    rows += [(name, "fixed", 1.0, number(value, 6), value, value, value) for name, value in posterior.held.items()]
    frame = pd.DataFrame(rows, columns=["parameter", "source", "weight", "law", *LEVELS])
    return frame.sort_values("parameter", kind="stable").set_index("parameter")
