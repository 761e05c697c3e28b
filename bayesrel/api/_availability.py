"""The availability of equipment that takes time to repair."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from bayesrel import decisions
from bayesrel._options import (
    Argument,
    Duration,
    Flag,
    Opinions,
    OrderReading,
    Sampler,
    switch,
)
from bayesrel.api import inputs
from bayesrel.api._public import public
from bayesrel.api._reading import Period

if TYPE_CHECKING:
    from bayesrel import Availability


@public("cycles", "priors")
def availability(
    cycles: Annotated[
        Any,
        Argument(
            "FILE",
            "A table of period, uptime, repair_time; or of availability; or work orders with a time of restoring.",
        ),
    ],
    opinions: Opinions,
    how: OrderReading,
    sampler: Sampler,
    horizon: Annotated[Duration, Flag("T", "Predict the share of this time that a system will be up.")] = None,
    target: Annotated[
        float | None, Flag("A", "Give the probability of being up at least this share, such as 0.95.")
    ] = None,
    repair_law: Annotated[
        str | Sequence[str], Flag("exponential|lognormal", "The law of repair times. Both, with a comma, are compared.")
    ] = "exponential",
    period: Period = None,
    carry_weights: Annotated[bool, switch("Begin each period with the experts' weights from the one before.")] = False,
    overhaul_duration: Annotated[
        Duration, Flag("T", "Plan an overhaul that takes this long. It needs the next three.")
    ] = None,
    period_length: Annotated[Duration, Flag("T", "The length of each period.")] = None,
    maker_rate: Annotated[float | None, Flag("RATE", "The failure rate of a new system.")] = None,
    maker_repair_rate: Annotated[float | None, Flag("RATE", "Its repair rate.")] = None,
) -> "Availability":
    """Fit `rate` and `repair_rate` in each period. The long-run availability is ``repair_rate / (rate + repair_rate)``.

    Parameters
    ----------
    cycles
        What `read_cycles` reads, or its result.
    priors, fixed, experts, pooling, correlation, sampler, draws, seed
        As for `fit`. A panel's rows with a ``period`` hold for that period, and the others for all.
    carry_weights
        Begin each period with the experts' weights that the one before ended with.
    repair_law
        ``"exponential"``, or ``"lognormal"`` with the mean ``1 / repair_rate`` and the spread ``repair_log_sd``.
        Give both, as a list, to compare them; the other results are then under the one with the most evidence.
    horizon
        Predict the share of this time that a system will be up. It starts up, and keeps the latest period's rates.
    target
        A share such as 0.95: give the probability of meeting it over the horizon, or else in the long run.
    overhaul_duration, period_length, maker_rate, maker_repair_rate
        Give all four for an overhaul plan.

    Examples
    --------
    >>> import pandas as pd, bayesrel as br
    >>> cycles = pd.DataFrame({"uptime": [30, 50, 20, 60, 40] * 8, "repair_time": [2, 1, 3, 2, 2] * 8})
    >>> round(float(br.availability(cycles, sampler="direct", seed=1).summary().loc["1", "availability"]), 2)
    0.95
    >>> ahead = br.availability(cycles, horizon=1000, target=0.9, sampler="direct", seed=1)
    >>> ahead.interval_availability["probability"] > 0.95
    True
    """
    record, prior_set = inputs.cycles(cycles, how, period), inputs.prior_set(opinions, how, "cycles")
    contract = decisions.Contract(inputs.duration("horizon", horizon, record), target)
    overhaul = decisions.overhaul_from(
        inputs.duration("overhaul_duration", overhaul_duration, record),
        inputs.duration("period_length", period_length, record),
        maker_rate,
        maker_repair_rate,
    )
    sampling = inputs.sampling(sampler)
    return decisions.availability_from(record, prior_set, repair_law, carry_weights, overhaul, sampling, contract)
