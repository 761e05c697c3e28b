"""Writing the form: one page that holds its own style and script."""

import base64
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

from bayesrel._errors import InputError, emit, positive_number
from bayesrel._spelling import command, option
from bayesrel._text import choices, counted, listing
from bayesrel._writing import FilePath
from bayesrel.assessment._opinions import pooled
from bayesrel.data._calendar import SECONDS_IN, known_unit
from bayesrel.priors._names import age_in, quantity_name
from bayesrel.priors._parameter import ModelParameter
from bayesrel.priors.experts._expert_groups import Pooling
from bayesrel.priors.experts._panel import Panel, is_among
from bayesrel.priors.experts._units import unit_text
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.model._specification import ModelSpec
from bayesrel.processes.repair.simulation._simulation import design_from
from bayesrel.reporting._page import Page, Section
from bayesrel.reporting.form._wording import wording_of
from bayesrel.reporting.outputs._html import TEMPLATES
from bayesrel.reporting.outputs._sealed import write_page

_SCRIPTS = ("special.js", "laws.js", "implied.js", "form.js")
_LEVELS = (0.05, 0.5, 0.95)
_USUAL_UNIT, _USUAL_YEARS = "months", 5


@dataclass(frozen=True)
class Form:
    """What a form asks."""

    about: str
    unit: str
    questions: list[dict[str, Any]]
    model: dict[str, Any]


def write_form(path: FilePath, form: Form) -> None:
    script = "\n".join((files(__package__) / name).read_text("utf-8") for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    write_page(path, TEMPLATES.get_template("form/form.html").render(form=vars(form), script=script, digest=digest))


def form_page(form: Form, path: FilePath, has_scoring: bool) -> Page:
    """Say what was written, and what to do with it."""
    asked = {item.get("quantity") or item["question"]: item["text"] for item in form.questions}
    scoring = f"; {command('score_experts')} FOLDER {option('truths', 'FILE')}" if has_scoring else ""
    steps = [
        "Send it to each expert, and put the files that come back in one folder.",
        f"Then: {command('pool_experts')} FOLDER{scoring}; {command('fit')} RECORD {option('experts', 'FOLDER')}",
    ]
    title = f"Wrote {path}, which asks {counted(len(form.questions), 'question')}, in {form.unit}"
    sections = [Section(title, lines=list(asked.values())), Section("Next", lines=steps)]
    return Page(sections, {"form": str(path), "questions": asked, "time_unit": form.unit})


def form_for(
    spec: ModelSpec,
    about: str,
    time_unit: str | None,
    horizon: float | None,
    quantities: Sequence[str],
    questions: Sequence[Mapping[str, str]],
    panel: Panel,
) -> Form:
    spec = spec.of_one("Write a form for each mode, from a model of that mode alone.")
    if not (about := " ".join(str(about).split())):
        raise InputError(f"{option('about')} is empty. Name the equipment, such as pump.")
    likelihood = _likelihood_of(spec)
    unit = str(time_unit or panel.time_unit or next(iter(panel.units_used), _USUAL_UNIT))
    unit, earlier = known_unit(unit) or unit, {}
    if panel.statements:
        if not (time_unit or panel.time_unit or panel.units_used):
            raise InputError(f"The panel does not say what unit it is in. Give {option('time_unit')}.")
        emit((pool := pooled(replace(panel, time_unit=unit), Pooling())).warnings)
        # Sorted, since the order of the rows could tell who said what.
        earlier = {
            name: sorted(
                ([float(f"{point:.3g}") for point in law.quantile(_LEVELS)] for law in quantity.laws.values()),
                key=lambda p: p[1],
            )
            for name, quantity in pool.quantities.items()
        }
    wanted = [quantities] if isinstance(quantities, str) else list(quantities)
    asked = _parameters(likelihood, spec, [*map(quantity_name, wanted)] or list(earlier))
    items = [_question(each, likelihood, about, unit) | {"others": earlier.get(each.name, [])} for each in asked]
    items += _scoring_questions(questions)
    return Form(about, unit, items, _model(likelihood, spec, asked) | _horizon(horizon, unit))


def _likelihood_of(spec: ModelSpec) -> RepairLikelihood:
    """Lay the model over a record that shows nothing but which kinds of PM there are."""
    model = replace(spec.model, covariates=(), factors=(), fleet=False, drift=None, start=None, initial_age=None)
    model = replace(model, mode=None, other_repairs="minimal")
    kinds = tuple(dict.fromkeys("pm" if kind == "*" else kind for kind, _ in model.pm))
    return RepairLikelihood(replace(design_from(None, horizon=1.0).history, pm_kinds=kinds), model, is_design=True)


def _parameters(likelihood: RepairLikelihood, spec: ModelSpec, names: list[str]) -> list[ModelParameter]:
    baseline, others = likelihood.baseline, {parameter.name: parameter for parameter in likelihood.parameters}
    if not names:
        settled = spec.prior_set.fixed.keys()
        size = "mttf" if "mttf" in baseline.scale_quantities else baseline.first.name
        is_held = any(is_among(name, baseline.scale_names) for name in settled)
        names = [name for name in (*([size] if not is_held else []), *others) if name not in settled]
    for name in names:
        if not is_among(name, known := [name for name in (*baseline.scale_names, *others) if name != "alpha"]):
            raise InputError(
                f"A form for this model ({spec.model}) cannot ask about {name}. {choices(name, known)} "
                f"Say what to ask with {option('quantities')}, or give another {option('model')}."
            )
    if len(sizes := [name for name in dict.fromkeys(names) if name not in others]) > 1:
        raise InputError(f"{listing(sizes)} each set the baseline's scale, and a fit takes only one. Ask about one.")
    return [others.get(name) or likelihood.scale_parameter(name) for name in dict.fromkeys(names)]


def _question(parameter: ModelParameter, likelihood: RepairLikelihood, about: str, unit: str) -> dict[str, Any]:
    text, hint = wording_of(parameter.name, likelihood.baseline.name, about, unit)
    low, high = parameter.domain.around(math.inf)
    shown = unit_text(unit, parameter.time_power)
    return {
        "quantity": parameter.name,
        "text": text,
        "hint": hint,
        "unit": shown,
        "saved_unit": unit if age_in(parameter.name) else shown,
        "low": _or_none(low),
        "high": _or_none(high),
        "least": _or_none(max(low, parameter.limits[0])),
        "is_rate": parameter.domain.is_rate,
    }


def _or_none(edge: float) -> float | None:
    """Return an edge, or None for one that is infinite, which JSON cannot hold."""
    return edge if math.isfinite(edge) else None


def _scoring_questions(questions: Sequence[Mapping[str, str]]) -> list[dict[str, Any]]:
    return [{**question, "saved_unit": question["unit"], "hint": "", "others": []} for question in questions]


def _model(likelihood: RepairLikelihood, spec: ModelSpec, asked: Sequence[ModelParameter]) -> dict[str, Any]:
    """Return what the script needs to say what the answers imply.

    What is not answered is held, or takes its default.
    """
    size = next((each.name for each in asked if is_among(each.name, likelihood.baseline.scale_names)), None)
    usual = {each.name: each.law(each.default) for each in likelihood.parameters if each.default}
    levels = [(place + 0.5) / 50 for place in range(50)]
    return {
        "baseline": spec.model.baseline if isinstance(spec.model.baseline, str) else None,
        "effect": str(spec.model.repair) if isinstance(spec.model.repair, str) else None,
        "size": size,
        "age": size and age_in(size),
        "usual": {name: [float(f"{value:.4g}") for value in law.quantile(levels)] for name, law in usual.items()}
        | {name: [value] for name, value in spec.prior_set.fixed.items()},
    }


def _horizon(horizon: float | None, unit: str) -> dict[str, Any]:
    if horizon is not None:
        return {"horizon": positive_number(option("horizon"), horizon), "horizon_text": f"{horizon:g} {unit}"}
    if unit not in SECONDS_IN:
        return {"horizon": None}
    return {"horizon": _USUAL_YEARS * SECONDS_IN["years"] / SECONDS_IN[unit], "horizon_text": "five years"}
