"""Plots of a fit."""

import warnings

import numpy as np
from matplotlib.figure import Figure

from bayesrel._compat import trace_figure
from bayesrel._errors import InputError
from bayesrel._text import choices, number
from bayesrel.assessment._compare import Comparison
from bayesrel.data.failures._events import FAILURE
from bayesrel.inference._fit import Fit, has_priors, repairs_of, with_priors
from bayesrel.processes.repair.kernels._ahead import along_window
from bayesrel.processes.repair.kernels._layout import ON_AGE
from bayesrel.reporting.plots._canvas import (
    BLUE,
    GREY,
    INK,
    MOST_POINTS,
    RED,
    band,
    canvas,
    expert_styles,
    legend,
    logarithmic,
    require,
    unit_of,
    words,
)
from bayesrel.reporting.plots._record import require_events_to_plot

BAND = (0.05, 0.5, 0.95)
_MOST_PANELS, _MOST_DRAWS, _MOST_CELLS = 9, 400, 2_000_000
_TIMES, _RATES = ("scale", "mttf", "b10", "initial_age"), ("rate", "growth", "repair_rate", "average_shape")


def some_draws(fit: Fit, cells_each: int) -> tuple[np.ndarray, np.ndarray]:
    stride = max(len(fit.sample.kept) // int(np.clip(_MOST_CELLS // cells_each, 40, _MOST_DRAWS)), 1)
    return fit.sample.kept_theta[::stride].copy(), fit.sample.kept_log_multipliers[::stride].copy()


def intensity(fit: Fit, system: str | None = None) -> Figure:
    """One system's failure intensity given its past, and its virtual age: medians and 90% bands.

    By default it is the system with the most failures.
    """
    require(fit, Fit, "a Fit")
    history, likelihood = fit.history, repairs_of(fit)
    require_events_to_plot(history)
    intervals, record, unit = history.intervals, likelihood.record, unit_of(history.time_unit)
    if system is not None and str(system) not in history.systems:
        raise InputError(f"The record has no system {system!r}. {choices(str(system), history.systems[:20])}")
    busiest = np.bincount(intervals.system, intervals.action == FAILURE).argmax()
    chosen = busiest if system is None else history.systems.index(str(system))
    of_system = intervals.system == chosen
    shares = np.linspace(0.02, 1, int(np.clip(600 // of_system.sum(), 2, 100)))
    theta, log_multipliers = some_draws(fit, of_system.sum() * len(shares) * (20 if likelihood.rules.branching else 1))
    levels = likelihood.past_levels(theta, log_multipliers, fit.sample.rng("levels"))
    theta = likelihood.of_systems(theta, int(chosen))
    has_age = likelihood.rules.acts_on == ON_AGE and not likelihood.baseline.is_constant
    figure, panels = canvas(1 + has_age, height=3.0 + 2.0 * has_age, sharex=True)
    for index in range(record.first_window[chosen], record.first_window[chosen + 1]):
        rows = intervals.window == index
        ages = (intervals.time[rows, None] - intervals.length[rows, None] * (1 - shares)).ravel()
        found = along_window(
            likelihood.rules, record, record.windows[[index]], theta, log_multipliers[:, chosen].copy(), shares
        )
        found[0] *= levels[:, rows, None] if levels.size else 1.0
        for axes, values in zip(panels, found, strict=False):
            band(axes, ages, np.quantile(values.reshape(len(theta), -1), BAND, axis=0), "")
    failed = intervals.time[of_system & (intervals.action == FAILURE)]
    if len(failed):
        style = {"color": RED, "clip_on": False, "rasterized": len(failed) > MOST_POINTS, "label": "failure"}
        panels[0].plot(failed, np.zeros(len(failed)), "x" if len(failed) < 100 else "|", **style)
        legend(panels[0], loc="upper left")
    panels[0].set(ylabel=f"Intensity\n(failures / {unit})", ylim=(0, None))
    panels[0].set_title(f"System {words(history.systems[chosen])}", loc="left", fontsize="medium")
    if has_age:
        panels[1].set(ylabel=f"Virtual age\n({unit})", ylim=(0, None))
    panels[-1].set_xlabel(f"Age ({unit})")
    return figure


def priors(fit: Fit) -> Figure:
    """Each parameter's posterior against its prior, or against each expert's, whose updated weight is in brackets.
    The bar marks its likeliest values; if the bar is broken, those in the break are unlikely.
    """
    require(fit, Fit, "a fit")
    laws = [(name, group) for group in with_priors(fit).posterior.prior.groups for name in group.names]
    laws = sorted(laws, key=lambda pair: pair[1].source != "experts")[:_MOST_PANELS]
    columns, weights = min(len(laws), 3), fit.expert_weights
    figure, panels = canvas(-(-len(laws) // columns), columns, height=2.9 * -(-len(laws) // columns))
    for axes, (name, group) in zip(panels, laws, strict=False):
        draws, proper = fit.sample.values[name], [c for c in group.stated if name in c.laws and c.laws[name].proper]
        told = [c.laws[name].quantile([0.01, 0.99]) for c in proper if group.source != "default"]
        ends = np.concatenate([np.quantile(draws, [0.003, 0.997]), *told])
        by_log = (
            ends.min() > 0
            and ends.max() > 30 * ends.min()
            and with_priors(fit).posterior.prior.marginals[name].support[1] > 1
        )
        scaled, unscaled = (np.log10, lambda logs: 10**logs) if by_log else (np.asarray, np.asarray)
        edges, bars = (np.linspace(scaled(ends.min()), scaled(ends.max()), count) for count in (200, 45))
        heights = np.histogram(scaled(draws), bars)[0] / len(draws) / np.diff(bars)
        axes.stairs(heights, unscaled(bars), fill=True, color=BLUE, alpha=0.35, label="posterior")
        lows, highs = np.clip(fit.hpd_regions[name], ends.min(), ends.max()).T
        axes.hlines(0 * lows, lows, highs, color=BLUE, linewidth=5, label="95% HPD region", clip_on=False, zorder=3)
        styles = expert_styles(weights.get(name) or weights.get(group.quantities[0], {}))
        for component in proper:
            density = np.diff(component.laws[name].cdf(unscaled(edges))) / np.diff(edges)
            usual = {"color": INK, "label": f"{group.source} prior".replace("experts", "pooled")}
            axes.plot(unscaled((edges[1:] + edges[:-1]) / 2), density, **styles.get(component.expert or "", usual))
        axes.set(xlabel=_with_unit(fit, name), ylabel="Density", yticks=[], ylim=(0, 1.6 * axes.get_ylim()[1]))
        if by_log:
            logarithmic(axes.xaxis)
        legend(axes, loc="upper right")
    for axes in panels[len(laws) :]:
        axes.remove()
    return figure


def _with_unit(fit: Fit, name: str) -> str:
    unit, kind = unit_of(fit.sample.likelihood.data.time_unit), name.partition("[")[0]
    kind = "rate" if kind == "wear_shape" and fit.model.curve == "linear" else kind
    return words(name) + (f" ({unit})" if kind in _TIMES else f" (1 / {unit})" if kind in _RATES else "")


def residuals(fit: Fit) -> Figure:
    """The intensity that built up before each failure. If the model fits, there is no drift on the left, and the curve
    on the right follows the diagonal.
    """
    require(fit, Fit, "a Fit")
    require_events_to_plot(fit.history)
    if not fit.history.failures:
        raise InputError("The record has no failures, so it has no residuals to plot.")
    intervals = fit.history.intervals
    spent = repairs_of(fit).interval_results(*some_draws(fit, len(intervals.time)))[1]
    failed, (figure, (by_age, by_amount)) = intervals.action == FAILURE, canvas(1, 2)
    middle = np.median(spent, axis=0)
    style = {"color": BLUE, "markersize": 4, "rasterized": len(failed) > MOST_POINTS}
    by_age.plot(intervals.time[failed], middle[failed], "o", label="failure", **style)
    if not failed.all():
        # By the exponential law's lack of memory, a residual that was cut short would have gone on for 1 more.
        by_age.plot(
            intervals.time[~failed], middle[~failed] + 1, "o", fillstyle="none", label="PM or end, plus 1", **style
        )
        legend(by_age)
    by_age.axhline(1, color=GREY, linestyle="--")
    by_age.set(xlabel=f"Age ({unit_of(fit.history.time_unit)})", ylabel="Residual (1 on average)", ylim=(0, None))
    # Nelson and Aalen's estimate, since PM and the end of the record cut some residuals short.
    grid, at_risk = np.linspace(0, middle[failed].max(), 200), np.arange(len(middle), 0, -1)
    curves = [
        np.append(0, np.cumsum(failed[order] / at_risk))[np.searchsorted(row[order], grid, "right")]
        for row, order in zip(spent, np.argsort(spent), strict=True)
    ]
    band(by_amount, grid, np.quantile(curves, BAND, axis=0), "median and 90% band")
    by_amount.plot(grid, grid, "--", color=GREY, label="a perfect fit")
    by_amount.set(xlabel="Residual", ylabel="Cumulative hazard of the residuals")
    legend(by_amount, loc="upper left")
    return figure


def comparison(result: Comparison) -> Figure:
    """Each model's probability given the record, and how far it trails the best by DIC and by cross-validation."""
    require(result, Comparison, "the result of compare")
    table = result.table
    rows, (figure, panels) = np.arange(len(table)), canvas(1, 3, height=1.2 + 0.4 * len(table), sharey=True)
    bars = panels[0].barh(rows, table["probability"].fillna(0), color=BLUE)
    panels[0].bar_label(bars, [number(chance, 2) for chance in table["probability"]], padding=3, fontsize="small")
    panels[0].set_yticks(rows, map(words, table.index))
    panels[0].set(xlabel="Probability", xlim=(0, 1.2), xticks=[0, 0.5, 1], ylim=(len(table) - 0.5, -0.5))
    panels[1].errorbar(table["dic_difference"], rows, xerr=table["dic_difference_se"], fmt="o", color=BLUE)
    panels[1].set_xlabel(f"DIC by {result.dic_penalty}, above the lowest")
    panels[2].errorbar(-table["elpd_difference"], rows, xerr=table["elpd_difference_se"], fmt="o", color=BLUE)
    panels[2].set_xlabel("LOO elpd below the highest, ± 1 se")
    return figure


def traces(fit: Fit) -> Figure:
    """Each chain's density and path, drawn by ArviZ. Chains that have converged look alike."""
    import textwrap

    from bayesrel.inference._idata import drawn

    require(fit, Fit, "a fit")
    shown, titles = {}, []
    for position, name in enumerate(fit.sample.names if has_priors(fit) else fit.sample.names[:_MOST_PANELS]):
        values = fit.sample.values[name]
        long_tailed = values.min() > 0 and values.max() > 30 * np.median(values)
        shown[f"row {position}"] = np.log(values) if long_tailed else values
        # Wrapped, not cut short: long names may differ only in their last letters.
        whole_name = "\n".join(map(words, textwrap.wrap(name, 32)))
        titles.append(("log " if long_tailed else "") + whole_name + _with_unit(fit, name).removeprefix(words(name)))
    with warnings.catch_warnings():
        # Between themselves, ArviZ and Matplotlib have deprecations that are no concern of a user's.
        warnings.simplefilter("ignore")
        figure: Figure = trace_figure(drawn(fit.sample, shown), titles)
    figure.axes[-1].set_xlabel("Draw")
    return figure
