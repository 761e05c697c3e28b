"""Plots of forecasts, costs and availability."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayesrel._errors import InputError
from bayesrel._text import number, percent
from bayesrel.decisions.availability._availability import Availability, shares_up
from bayesrel.decisions.ensemble._policies import limits_intensity
from bayesrel.decisions.forecasting._backtest import Backtest
from bayesrel.decisions.forecasting._forecast import Forecast
from bayesrel.decisions.maintenance._plan import NO_POLICY, Plan
from bayesrel.inference._hpd import hpd_regions
from bayesrel.reporting.plots._canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    band,
    canvas,
    colours,
    legend,
    logarithmic,
    require,
    unit_of,
    words,
)

_MOST_SYSTEMS = 15


def forecast(result: Forecast) -> Figure:
    """The failures to come, and each system's chance of getting through the horizon without one."""
    require(result, Forecast, "the result of forecast")
    curve, level = result.curve, f"{100 * result.level:g}%"
    figure, (counts, chances) = canvas(1, 2, width_ratios=(3, 2))
    centre = "mean" if result.fleet["mean_is_stable"] else "median"
    band(counts, curve["time"], curve[["low", centre, "high"]].to_numpy().T, f"{centre} and {level} interval")
    counts.set(xlabel=f"Time ahead ({unit_of(result.ensemble.time_unit)})", ylabel="Failures, all systems together")
    counts.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend(counts, loc="upper left")
    table = result.systems.sort_values("reliability").head(_MOST_SYSTEMS)
    rows = [*(row for _, row in table.iterrows()), result.new_system]
    for place, row in enumerate(rows):
        colour = BLUE if place < len(table) else GREY
        chances.plot([row["reliability_low"], row["reliability_high"]], [place, place], color=colour, alpha=0.5)
        chances.plot(row["reliability"], place, "o", color=colour, clip_on=False)
    chances.set_yticks(range(len(rows)), [*map(words, table.index), "a new one"], fontsize="small")
    chances.set(xlabel=f"Reliability, with a {level} band", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    if len(table) < len(result.systems):
        chances.set_title(f"The {len(table)} least reliable", loc="left", fontsize="small")
    return figure


def backtest(result: Backtest) -> Figure:
    """Forecasts from earlier in the record, each with its median and range, against the failures that came."""
    require(result, Backtest, "the result of backtest")
    forecasts, (figure, (axes,)) = result.forecasts, canvas()
    came, count = forecasts.groupby("cut", sort=False)["came"].first(), len(result.models)
    places = np.arange(len(came))
    for place, ((name, by_model), colour) in enumerate(
        zip(forecasts.groupby("model", sort=False), chain([BLUE], colours()), strict=False)
    ):
        errors = [by_model["median"] - by_model["low"], by_model["high"] - by_model["median"]]
        axes.errorbar(
            places + 0.6 * (place + 0.5) / count - 0.3,
            by_model["median"],
            errors,
            fmt="o",
            color=colour,
            label=words(name),
        )
    axes.hlines(came, places - 0.4, places + 0.4, color=INK, linewidth=2, label="what came")
    axes.set_xticks(places, [number(cut) for cut in came.index])
    axes.set(
        xlabel=f"Cut, before the end of the record ({unit_of(result.history.time_unit)})",
        ylabel="Failures",
        ylim=(0, None),
    )
    legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def cost_curve(plan: Plan) -> Figure:
    """What each setting of each policy costs, with its 90% band, against running to failure."""
    require(plan, Plan, "the result of optimize")
    if not len(plan.curve):
        raise InputError("This plan has no setting to vary, so it has no cost curve. Optimize another policy.")
    state, curves = plan.costs.state, dict(list(plan.curve.groupby("policy", sort=False)))
    unit, unattended = unit_of(state.time_unit), plan.run_to_failure_cost_rate
    limit = f"Intensity limit (failures / {unit})" if limits_intensity(state) else f"Virtual age limit ({unit})"
    labels = {"periodic": f"Period ({unit})", "age-limit": limit}
    figure, panels = canvas(1, len(curves), sharey=True)
    for axes, (policy, curve) in zip(panels, curves.items(), strict=True):
        band(axes, curve["setting"], curve[["low", "cost_rate", "high"]].to_numpy().T, "mean")
        if np.isfinite(unattended):
            axes.axhline(unattended, color=INK, linestyle="--", label=NO_POLICY)
        if np.isfinite((best := plan.policies.loc[policy])["setting"]):
            axes.plot(best["setting"], best["cost_rate"], "o", color=RED, label="best setting")
        axes.set(xlabel=labels.get(policy, f"Interval ({unit})"), title=policy)
        if curve["setting"].min() > 0:
            logarithmic(axes.xaxis)
    least = plan.curve["cost_rate"].min()
    panels[0].set_ylim(0, min(max(2.5 * least, 1.15 * unattended), 6 * least))
    panels[0].set_ylabel(f"Cost rate (cost / {unit})" if plan.availability is None else "Share of time down")
    legend(panels[0], loc="lower left")
    return figure


def availability(result: Availability) -> Figure:
    """The long-run availability in each period; its course after a repair; and, if asked for, the share to come."""
    require(result, Availability, "the result of availability")
    table, course = result.summary(), result.time_course
    figure, panels = canvas(1, 1 + bool(len(course)) + (result.interval_draws is not None))
    places = np.arange(len(table))
    parts = [(at, *part) for at, shares in enumerate(shares_up(result).values()) for part in hpd_regions(shares)]
    panels[0].vlines(*zip(*parts, strict=True), color=BLUE, alpha=0.5, label="95% HPD region")
    panels[0].plot(places, table["availability"], "o", color=BLUE, label="mean")
    room = max(120 // len(panels) // (max(map(len, map(words, table.index))) + 3), 1)
    stride = -(-len(table) // room)
    panels[0].set_xticks(places[::stride], map(words, table.index[::stride]))
    panels[0].set(xlabel="Period", ylabel="Long-run availability", xlim=(-0.5, len(table) - 0.5))
    legend(panels[0], loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    if len(course):
        latest = course[course["period"] == (period := course["period"].iloc[-1])]
        label = f"period {words(period)}: mean and 90% band"
        band(panels[1], latest["time"], latest[["low", "availability", "high"]].to_numpy().T, label)
        panels[1].set(
            xlabel=f"Time after a repair ({unit_of(result.cycles.time_unit)})", ylabel="Probability of being up"
        )
        legend(panels[1], loc="lower left", bbox_to_anchor=(0, 1))
    if result.interval_draws is not None and result.interval_availability:
        _chance_of_each_target(panels[-1], result.interval_draws, result.interval_availability, result.cycles.time_unit)
    return figure


def _chance_of_each_target(axes: Any, shares: np.ndarray, ahead: Mapping[str, Any], unit: str | None) -> None:
    levels = np.linspace(0.005, 0.999, 400)
    axes.plot(np.quantile(shares, levels), 1 - levels, color=BLUE, label=f"period {words(ahead['period'])}'s rates")
    if ahead["target"] is not None:
        label = f"target {ahead['target']:.10g}: {percent(ahead['probability'])}"
        axes.plot(ahead["target"], ahead["probability"], "o", color=RED, label=label, clip_on=False)
    span = f"over {number(ahead['horizon'], 6)} {unit_of(unit)}" if np.isfinite(ahead["horizon"]) else "in the long run"
    axes.set(xlabel=f"Share up {span}", ylabel="Probability of at least that share", ylim=(0, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    legend(axes, loc="lower left")
