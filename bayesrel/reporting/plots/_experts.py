"""Plots of a panel: what the experts say, how they scored, and how the record moved their weights."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayesrel._errors import InputError
from bayesrel._text import number
from bayesrel.assessment._expert_weights import contested
from bayesrel.assessment._opinions import ExpertPool
from bayesrel.inference._fit import Fit
from bayesrel.priors._joint import Marginal
from bayesrel.priors.experts._scoring import ExpertScores
from bayesrel.priors.laws._factor import Law
from bayesrel.priors.laws._smooth import level_name
from bayesrel.reporting.plots._canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    SKY,
    canvas,
    expert_styles,
    legend,
    logarithmic,
    require,
    words,
)

_MOST_PANELS, _MOST_ROWS = 9, 30


def opinions(pool: ExpertPool) -> Figure:
    """Each expert's law, and the pool. Beside them, each one's median and the bounds that hold 9 chances in 10."""
    require(pool, ExpertPool, "the result of pool_experts")
    shown = dict(list(pool.quantities.items())[:_MOST_PANELS])
    heights = [max(2.3, 0.9 + 0.2 * min(len(shown_one.laws), _MOST_ROWS)) for shown_one in shown.values()]
    figure, panels = canvas(
        len(shown), 2, height=sum(heights), sharex="row", height_ratios=heights, width_ratios=[3, 2]
    )
    for curves, bars, (name, quantity) in zip(panels[::2], panels[1::2], shown.items(), strict=True):
        ends = np.concatenate(
            [law.quantile([0.01, 0.99]) for law in quantity.laws.values()] + [quantity.pool.quantile([0.01, 0.99])]
        )
        by_log = ends.min() > 0 and ends.max() > 30 * ends.min() and quantity.pool.support != (0, 1)
        grid, styles = (
            (np.geomspace if by_log else np.linspace)(ends.min(), ends.max(), 300),
            expert_styles(quantity.weights),
        )
        middles = (grid[1:] + grid[:-1]) / 2
        curves.fill_between(
            middles, np.diff(quantity.pool.cdf(grid)), color=BLUE, alpha=0.25, linewidth=0, label="pool"
        )
        rows: list[tuple[str, Any, str]] = []
        for expert, law in quantity.laws.items():
            style = styles.get(expert, {"color": GREY})
            curves.plot(middles, np.diff(law.cdf(grid)), **style)
            rows.append((words(expert), law, style["color"]))
        _ranges(bars, [*rows[:_MOST_ROWS], ("pool", quantity.pool, BLUE)])
        label = words(name) + (f" ({words(quantity.unit)})" if quantity.unit else "")
        curves.set(xlabel=label, ylabel="Density", yticks=[], ylim=(0, None))
        bars.set_xlabel(label)
        if by_log:
            logarithmic(curves.xaxis)
        legend(curves)
    return figure


def _ranges(axes: Any, rows: list[tuple[str, Law | Marginal, str]]) -> None:
    for place, (_, law, colour) in enumerate(rows):
        low, middle, high = law.quantile([0.05, 0.5, 0.95])
        axes.plot([low, middle, high], [place] * 3, "o-", markevery=[1], color=colour, linewidth=2)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows])
    axes.set_ylim(len(rows) - 0.5, -0.5)


def expert_scores(scores: ExpertScores) -> Figure:
    """Where the truths fell among each expert's quantiles, and the weights that follow.

    An overconfident expert has many in the two outer bins.
    """
    require(scores, ExpertScores, "the result of score_experts")
    answers, table = scores.answers, scores.experts.sort_values("weight", ascending=False).head(_MOST_ROWS)
    quantiles = answers.quantiles[:, [answers.experts.index(name) for name in table.index]]
    bins = np.where(np.isnan(quantiles[..., 0]), -1, (answers.truths[:, None, None] > quantiles).sum(axis=-1))
    counts = (bins[..., None] == np.arange(len(answers.levels) + 1)).sum(axis=0)
    shares = np.vstack([np.diff([0, *answers.levels, 1]), counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)])
    rows, names = np.arange(len(shares)), [level_name(level) for level in answers.levels]
    figure, (fell, weights) = canvas(1, 2, height=1.6 + 0.32 * len(rows), sharey=True, width_ratios=[2, 1])
    labels = [f"below {names[0]}", *map("{} to {}".format, names, names[1:]), f"above {names[-1]}"]
    for at, label in enumerate(labels):
        colour = RED if at == 0 else INK if at == len(labels) - 1 else (SKY, BLUE)[1 - at % 2]
        fell.barh(rows, shares[:, at], left=shares[:, :at].sum(axis=1), color=colour, edgecolor="white", label=label)
    fell.set_yticks(rows, ["(ideal)", *map(words, table.index)])
    fell.set(xlabel="Share of the truths", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
    legend(fell, loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
    bars = weights.barh(rows[1:], table["weight"], color=BLUE)
    weights.bar_label(bars, [number(round(weight, 3), 2) for weight in table["weight"]], padding=3, fontsize="small")
    weights.set(xlabel="Weight", xlim=(0, 1.2 * table["weight"].max()))
    return figure


def expert_weights(fit: Fit) -> Figure:
    """How the record moved each expert's weight: from the hollow point to the full one."""
    require(fit, Fit, "a fit")
    if not (shown := dict(list(contested(fit).items())[:_MOST_PANELS])):
        raise InputError(
            "This fit updates no weights. That takes two or more experts on a quantity, and latent pooling."
        )
    names = list(dict.fromkeys(expert for entry in shown.values() for expert in entry))
    highest = {name: max(entry[name]["posterior"] for entry in shown.values() if name in entry) for name in names}
    kept = sorted(names, key=highest.__getitem__)[-_MOST_ROWS:]
    names, columns = [name for name in names if name in kept], min(len(shown), 3)
    rows = -(-len(shown) // columns)
    figure, panels = canvas(rows, columns, height=rows * (1.1 + 0.28 * len(names)), sharex=True, sharey=True)
    for axes, (quantity, by_expert) in zip(panels, shown.items(), strict=False):
        for place, name in enumerate(names):
            if name in by_expert:
                before, after = by_expert[name]["prior"], by_expert[name]["posterior"]
                colour = BLUE if after >= before else RED
                axes.plot([before, after], [place] * 2, color=colour, linewidth=2)
                axes.plot(before, place, "o", color=colour, markerfacecolor="white", clip_on=False)
                axes.plot(after, place, "o", color=colour, clip_on=False)
        axes.set_yticks(range(len(names)), map(words, names))
        axes.set(xlabel=f"Weight on {words(quantity)}", ylim=(len(names) - 0.5, -0.5))
    panels[0].set(xlim=(0, None), ylabel="Expert")
    for axes in panels[len(shown) :]:
        axes.remove()
    return figure
