"""What a page says of any fit: its posterior, priors, experts and checks."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import ConvergenceWarning
from bayesrel._text import counted, listing, number
from bayesrel.assessment._dic import Dic, common_penalty, dic
from bayesrel.assessment._expert_weights import contested, weights_of
from bayesrel.assessment._hearing import hearing_of_fit
from bayesrel.assessment._p_values import PValues, p_values
from bayesrel.assessment._sensitivity import Sensitivity, sensitivity
from bayesrel.inference._fit import Fit, has_priors, with_priors
from bayesrel.inference._hpd import hpd_regions
from bayesrel.inference.samplers._diagnostics import Diagnostics, mean_is_stable
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._prior_table import prior_frame
from bayesrel.reporting._page import Page, Section, data_facts
from bayesrel.reporting.findings._checks import dic_notes
from bayesrel.reporting.pages._experts import LAW_HEADINGS, hearing_facts, hearing_sections, score_sections

HEADINGS = {"hpd_low": "95% HPD low", "hpd_high": "high", "ess": "ESS", "r_hat": "R-hat"}


def posterior_page(fit: Fit, checks: PValues, leaning: Sensitivity | None) -> Page:
    """Make the page of a posterior, with the checks last.

    A fit from PyMC has no `leaning`, nor what else needs priors.
    """
    criterion = dic(fit)
    lines = [*_dic_lines(criterion), p_value_line(checks), convergence_line(fit.diagnostics, fit.seed)]
    facts: dict[str, Any] = {
        "fixed": fit.fixed,
        "parameters": parameter_facts(fit),
        "dic": asdict(criterion),
        "p_values": asdict(checks),
        "diagnostics": asdict(fit.diagnostics),
        "seed": fit.seed,
    }
    if leaning is None:
        sections = [_posterior_section(fit), Section("Checks", lines=lines)]
        return Page(sections, facts, fit.warnings, [("traces", fit)])
    experts, scores = weights_of(fit), with_priors(fit).posterior.prior_set.panel.scores
    alone = {
        name: _alone_facts(expert_fit, (criterion, checks) if expert_fit is fit else None)
        for name, expert_fit in fit.expert_fits.items()
    }
    hearing = hearing_of_fit(fit)
    facts |= {
        **hearing_facts(hearing, with_priors(fit).posterior.prior_set.doubt),
        **prior_facts(with_priors(fit).posterior),
        "experts": experts,
        "expert_fits": alone,
        "sensitivity": {name: table.to_dict("index") for name, table in vars(leaning).items()},
    }
    sections = [_posterior_section(fit), priors_section(with_priors(fit).posterior)]
    sections += score_sections(scores) if scores else []
    sections += [*hearing_sections(hearing), *_each_expert_alone(fit, alone), Section("Checks", lines=lines)]
    doubts = [
        ConvergenceWarning(f"Under expert {name} alone: {warning}", "not-converged")
        for name, expert_fit in fit.expert_fits.items()
        if expert_fit is not fit
        for warning in expert_fit.warnings
    ]
    plots: list[tuple[str, object]] = [("expert_scores", scores)] if scores else []
    plots += [
        ("priors", fit),
        *([("expert_weights", fit)] if contested(fit) else []),
        *([("traces", fit)] if fit.diagnostics.sampler == "nuts" else []),
    ]
    return Page(sections, facts, [*fit.warnings, *doubts], plots)


def leaning_of(fit: Fit) -> Sensitivity | None:
    return sensitivity(fit) if has_priors(fit) else None


def prior_facts(posterior: Posterior) -> dict[str, Any]:
    priors = dict[str, list[Any]]()
    for name, row in prior_frame(posterior).iterrows():
        priors.setdefault(name, []).append(row.to_dict())
    pooling, borrowed = posterior.prior_set.pooling, posterior.prior_set.borrowed
    facts = {"priors": priors, "pooling": pooling.name, "correlation": pooling.correlation, "fixed": posterior.held}
    return facts | {"borrowed": borrowed and {"weight": borrowed.weight, "data": data_facts(borrowed.history)}}


def parameter_facts(fit: Fit) -> dict[str, Any]:
    return {
        name: row
        | {
            "hpd_regions": fit.hpd_regions[name],
            "mean_is_stable": not np.isnan(row["mean"]) and mean_is_stable(fit.sample.values[name]),
        }
        for name, row in fit.summary().to_dict("index").items()
    }


def _posterior_section(fit: Fit) -> Section:
    table = fit.summary().assign(ess=lambda frame: frame["ess"].round(), r_hat=lambda frame: frame["r_hat"].round(3))
    notes = []
    if table["sd"].isna().any():
        notes.append("A blank mean or sd does not exist, as the tail is too long: go by the median and the interval.")
    if unstable := [name for name in table["mean"].dropna().index if not mean_is_stable(fit.sample.values[name])]:
        notes.append(f"A long tail makes the mean and sd of {listing(unstable)} unstable: go by the median.")
    table, key = with_hpd_parts(with_blanks(table), fit.sample.values)
    return Section("Posterior", table.rename(columns=HEADINGS), notes + key)


def with_blanks(table: pd.DataFrame) -> pd.DataFrame:
    """Empty the cell of each mean and sd that does not exist."""
    return table.assign(**{name: table[name].astype(object).where(table[name].notna(), "") for name in ("mean", "sd")})


def with_hpd_parts(table: pd.DataFrame, draws: Mapping[str, np.ndarray]) -> tuple[pd.DataFrame, list[str]]:
    """Give each part of an HPD region a row, in place of the one interval. Also return a key to them."""
    regions = {name: hpd_regions(draws[name]) for name in table.index}
    if all(len(parts) == 1 for parts in regions.values()):
        return table, []
    rows, blank = [], dict.fromkeys(table, "")
    for name, row in table.to_dict("index").items():
        parts, values = regions[name], draws[name]
        rows.append((name, row if len(parts) == 1 else row | {"hpd_low": "", "hpd_high": ""}))
        for place, (low, high) in enumerate(parts if len(parts) > 1 else (), start=1):
            share = ((low <= values) & (values <= high)).mean()
            rows.append((f"{name}, part {place} ({share:.0%})", blank | {"hpd_low": low, "hpd_high": high}))
    labels, cells = zip(*rows, strict=True)
    key = (
        "An HPD region in parts means separate modes. Together the parts hold 95% of the probability, each the share "
        "in brackets. Values between them are unlikely."
    )
    return pd.DataFrame(list(cells), pd.Index(labels, name=table.index.name), dtype=object), [key]


def priors_section(posterior: Posterior) -> Section:
    borrowed = posterior.prior_set.borrowed
    lines = [f"Times the likelihood of {borrowed.history}, to the power {borrowed.weight:g}."] if borrowed else []
    return Section("Priors", prior_frame(posterior).drop(columns="weight").rename(columns=LAW_HEADINGS), lines)


def _alone_facts(fit: Fit, known: tuple[Dic, PValues] | None) -> dict[str, Any]:
    criterion, checks = known or (dic(fit), p_values(fit))
    return {"parameters": parameter_facts(fit), "dic": asdict(criterion), "p_values": asdict(checks)}


def _each_expert_alone(fit: Fit, alone: dict[str, Any]) -> list[Section]:
    sections = []
    if len(alone) > 1:
        penalty = common_penalty(Dic(**each["dic"]) for each in alone.values())
        table = {
            expert: {name: row["median"] for name, row in expert_fit["parameters"].items() if name in fit.sample.names}
            | {
                f"DIC with {penalty}": round(Dic(**expert_fit["dic"]).by(penalty)[0], 1),
                "p-value": round(expert_fit["p_values"]["deviance"], 2),
            }
            for expert, expert_fit in alone.items()
        }
        frame = pd.DataFrame.from_dict(table, orient="index").rename_axis("expert")
        sections.append(Section("Each expert alone: posterior medians, DIC and deviance p-value", frame))
    return sections


def _dic_lines(criterion: Dic) -> list[str]:
    both = [
        f"{criterion.dic:.1f} ± {criterion.dic_se:.1f} with p_d {criterion.p_d:.2f}",
        f"{criterion.dic_v:.1f} ± {criterion.dic_v_se:.1f} with p_v {criterion.p_v:.2f}",
    ]
    return [f"DIC: {'; '.join(both if criterion.penalty_name == 'p_d' else both[::-1])}.", *dic_notes(criterion)]


def p_value_line(checks: PValues) -> str:
    values = ", ".join(f"{name} {number(round(value, 3))}" for name, value in asdict(checks).items())
    return f"Bayesian p-values: {values}. A value near 0, or near 1 for the trend, shows misfit."


def convergence_line(diagnostics: Diagnostics, seed: int) -> str:
    mended = ", mended by Metropolis jumps" if diagnostics.divergences and diagnostics.converged else ""
    checks = f"R-hat {diagnostics.max_r_hat:.3f}, {counted(diagnostics.divergences, 'divergence')}{mended}"
    if diagnostics.sampler == "direct":
        checks = f"by the direct sampler, Pareto k {diagnostics.pareto_k:.2f}"
    return (
        f"{'Converged' if diagnostics.converged else 'NOT converged'}: {diagnostics.min_ess:,.0f} effective "
        f"draws of {diagnostics.draws:,}, {checks}. Seed {seed}."
    )
