"""Availability in plain words."""

import numpy as np

from bayesrel._text import number, percent, region_text
from bayesrel.decisions._availability import BAND_DRAWS, Availability, draws_of, shares_up
from bayesrel.inference._hpd import hpd_regions


def availability_findings(result: Availability) -> list[str]:
    latest = result.summary().iloc[-1]
    region = region_text(hpd_regions(shares_up(result)[latest.name]), "{:.2%}".format)
    found = [
        f"How available is it? In period {latest.name}, {latest['availability']:.2%} of the time in the long run "
        f"({region})."
    ]
    if len(result.periods) > 1:
        (name, first), *_, (_, last) = result.periods.items()
        fell = (draws_of(last, "availability")[:BAND_DRAWS, None] < draws_of(first, "availability")[:BAND_DRAWS]).mean()
        found.append(f"Has it changed? The probability that it is lower than in period {name} is {percent(fell)}.")
    if result.overhaul is not None:
        plan = result.overhaul.iloc[-1]
        band = " to ".join(number(plan[f"time_left_{s}"]).replace("inf", "never") for s in ("low", "high"))
        when = f"In {number(plan['time_left'])}, at the age {number(plan['overhaul_at'], 4)}"
        when = "Never, as the failure rate is not rising" if plan["time_left"] == np.inf else when
        found.append(f"When to overhaul? {when if plan['time_left'] > 1e-6 else 'Now'} (90% band {band} from now).")
    return found
