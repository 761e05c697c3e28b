"""The page for a fit."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bayesrel._errors import BayesrelWarning, ConvergenceWarning
from bayesrel._text import counted, listing, number
from bayesrel.assessment._dic import Dic, dic
from bayesrel.assessment._p_values import PValues, p_values
from bayesrel.assessment._sensitivity import sensitivity
from bayesrel.inference._diagnostics import Diagnostics, mean_is_stable
from bayesrel.inference._fit import Fit
from bayesrel.models._posterior import Posterior
from bayesrel.models._prior_views import prior_frame
from bayesrel.reporting._findings import findings
from bayesrel.reporting._page import Page, Section, data_facts, heading, model_facts

_MOST_REPAIRS_SHOWN, _MOST_SYSTEMS_SHOWN = 30, 16
_HEADINGS = {"hpd_low": "95% HPD low", "hpd_high": "high", "ess": "ESS", "r_hat": "R-hat"}
_LEVEL_HEADINGS = {"low": "5%", "median": "50%", "high": "95%"}


def fit_page(fit: Fit) -> Page:
    criterion, checks, posterior = dic(fit), p_values(fit), fit._posterior
    leaning = sensitivity(fit)
    sentences, experts = findings(fit, checks, leaning), _expert_facts(fit)
    alone = {
        name: _alone_facts(own, (criterion, checks) if own is fit else None) for name, own in fit.expert_fits.items()
    }
    facts = {
        **prior_page(posterior).facts,
        "parameters": parameter_facts(fit),
        "experts": experts,
        "expert_fits": alone,
        "dic": asdict(criterion),
        "p_values": asdict(checks),
        "diagnostics": asdict(fit.diagnostics),
        "sensitivity": {name: table.to_dict("index") for name, table in vars(leaning).items()},
        "findings": sentences,
        "seed": fit.seed,
    }
    sections = [heading(fit.model, fit.history), _posterior_section(fit), priors_section(posterior)]
    if experts:
        sections += _expert_sections(fit, experts, alone)
    if fit.model.fleet:
        effects = fit.system_effects()
        facts["system_effects"] = effects.to_dict("index")
        sections.append(_systems_section(effects))
    if posterior.likelihood.rules.branching and len(repairs := fit.perfect_repairs()):
        facts["perfect_repairs"] = repairs.to_dict("records")
        sections.append(_repairs_section(repairs))
    lines = [*_dic_lines(criterion), p_value_line(checks), convergence_line(fit.diagnostics, fit.seed)]
    sections += [Section("Checks", lines=lines), Section("In plain words", lines=sentences)]
    own_warnings: list[BayesrelWarning] = [
        ConvergenceWarning(f"Under expert {name} alone: {warning}")
        for name, own in fit.expert_fits.items()
        if own is not fit
        for warning in own.warnings
    ]
    return Page(sections, facts, [*fit.warnings, *own_warnings])


def prior_page(posterior: Posterior) -> Page:
    """The model and its priors, before any sampling."""
    likelihood, priors = posterior.likelihood, dict[str, list[Any]]()
    for name, row in prior_frame(posterior).iterrows():
        priors.setdefault(name, []).append(row.to_dict())
    facts = {
        "data": data_facts(likelihood.history),
        "model": model_facts(likelihood.model),
        "priors": priors,
        "pooling": posterior.beliefs.pooling,
        "fixed": posterior.held,
        "start": likelihood.openings.start,
        "covariate_references": {covariate.column: covariate.reference for covariate in likelihood.covariates},
    }
    return Page([heading(likelihood.model, likelihood.history), priors_section(posterior)], facts, likelihood.warnings)


def parameter_facts(fit: Fit) -> dict[str, Any]:
    rows = fit.summary().to_dict("index")
    return {name: row | {"mean_is_stable": mean_is_stable(fit._values[name])} for name, row in rows.items()}


def _posterior_section(fit: Fit) -> Section:
    table = fit.summary().assign(ess=lambda frame: frame["ess"].round(), r_hat=lambda frame: frame["r_hat"].round(3))
    unstable = [name for name, values in fit._values.items() if not mean_is_stable(values)]
    note = f"A long tail makes the mean and sd of {listing(unstable)} unstable: go by the median."
    return Section("Posterior", table.rename(columns=_HEADINGS), [note] if unstable else [])


def priors_section(posterior: Posterior) -> Section:
    return Section("Priors", prior_frame(posterior).drop(columns="weight").rename(columns=_LEVEL_HEADINGS))


def _expert_facts(fit: Fit) -> dict[str, Any]:
    updated, facts = fit.expert_weights, dict[str, Any]()
    for said in fit._posterior.beliefs.panel.statements:
        posterior = updated.get(said.quantity, {}).get(said.expert, np.nan)
        facts.setdefault(said.quantity, {})[said.expert] = {"prior": said.weight, "posterior": posterior}
    return facts


def _alone_facts(fit: Fit, known: tuple[Dic, PValues] | None) -> dict[str, Any]:
    criterion, checks = known or (dic(fit), p_values(fit))
    return {"parameters": parameter_facts(fit), "dic": asdict(criterion), "p_values": asdict(checks)}


def _expert_sections(fit: Fit, experts: dict[str, Any], alone: dict[str, Any]) -> list[Section]:
    rows = [(q, e, round(w["prior"], 3), round(w["posterior"], 3)) for q in experts for e, w in experts[q].items()]
    weights = pd.DataFrame(rows, columns=["quantity", "expert", "before", "after"]).set_index("quantity")
    pooling = fit._posterior.beliefs.pooling
    note = [] if pooling == "latent" else [f"The {pooling} pool keeps its weights. --pooling latent updates them."]
    sections = [Section("Experts' weights, before and after the record", weights, note)]
    if len(alone) > 1:
        table = {
            expert: {name: row["median"] for name, row in own["parameters"].items() if name in fit._posterior.names}
            | {"DIC": round(own["dic"]["dic"], 1), "p-value": round(own["p_values"]["deviance"], 2)}
            for expert, own in alone.items()
        }
        frame = pd.DataFrame.from_dict(table, orient="index").rename_axis("expert")
        sections.append(Section("Each expert alone: posterior medians, DIC and deviance p-value", frame))
    return sections


def _systems_section(effects: pd.DataFrame) -> Section:
    ordered = effects.sort_values("median", ascending=False)[["median", "hpd_low", "hpd_high"]].rename(
        columns=_HEADINGS
    )
    title, half = "Each system's own multiplier on the intensity", _MOST_SYSTEMS_SHOWN // 2
    if len(ordered) <= _MOST_SYSTEMS_SHOWN:
        return Section(title, ordered)
    note = f"These are the {half} highest and lowest of {len(ordered):,}; --json gives them all."
    return Section(title, pd.concat([ordered.head(half), ordered.tail(half)]), [note])


def _repairs_section(repairs: pd.DataFrame) -> Section:
    shown = repairs.nlargest(_MOST_REPAIRS_SHOWN, "probability").sort_index().round({"probability": 2})
    note = f"These are the {len(shown)} likeliest of {len(repairs):,}; --json gives them all."
    lines = [note] if len(shown) < len(repairs) else []
    return Section("Probability that each repair was perfect", shown.set_index("system"), lines)


def _dic_lines(criterion: Dic) -> list[str]:
    return [f"DIC: {criterion.dic:.1f} (p_d {criterion.p_d:.2f}, p_v {criterion.p_v:.2f}).", *criterion._notes]


def p_value_line(checks: PValues) -> str:
    values = ", ".join(f"{name} {number(round(value, 3))}" for name, value in asdict(checks).items())
    return f"Bayesian p-values: {values}. A value near 0, or near 1 for the trend, shows misfit."


def convergence_line(diagnostics: Diagnostics, seed: int) -> str:
    mended = ", mended by Metropolis jumps" if diagnostics.divergences and diagnostics.converged else ""
    checks = f"R-hat {diagnostics.max_r_hat:.3f}, {counted(diagnostics.divergences, 'divergence')}{mended}"
    if diagnostics.sampler == "direct":
        checks = f"Pareto k {diagnostics.pareto_k:.2f}"
    return (
        f"{'Converged' if diagnostics.converged else 'NOT converged'}: {diagnostics.min_ess:,.0f} effective "
        f"draws of {diagnostics.draws:,}, {checks}. Seed {seed}."
    )
