"""The fit of one class, as work that another process can do."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar

from bayesrel import __version__
from bayesrel._errors import InputError
from bayesrel._spelling import Spelling, current_spelling, option
from bayesrel.data._wear import WearReadings
from bayesrel.data.failures._classes import split
from bayesrel.data.failures._history import History, planned_kinds
from bayesrel.data.failures._stored import stored_history
from bayesrel.inference._fit import Fit, repairs_of, sampled_fit
from bayesrel.inference.samplers._sampling import Sampling
from bayesrel.priors._prior_set import PriorSet
from bayesrel.priors._stored import borrowed_arrays, stored_priors
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._sister import with_borrowed_pm
from bayesrel.processes.repair.model._compatibility import suited
from bayesrel.processes.repair.model._mode_priors import priors_of_mode
from bayesrel.processes.repair.model._model import EVERY_KIND, RepairModel, own_pieces
from bayesrel.processes.repair.model._pieces import probe_of
from bayesrel.processes.repair.model._specification import ModelSpec
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import WearModel


@dataclass(frozen=True)
class Task(ABC):
    """The fit of one class. `headlines` are the entries of its result that the batch's table shows."""

    sampling: Sampling
    spelling: Spelling = field(default_factory=current_spelling, kw_only=True)  # a worker speaks as its caller does
    headlines: ClassVar[tuple[str, ...]]

    @abstractmethod
    def fit(self) -> Fit: ...

    @property
    @abstractmethod
    def size(self) -> dict[str, float]:
        """How much data the class has."""

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """Return a digest of all that the result depends on, but the seed."""

    @abstractmethod
    def conclusions(self, fit: Fit) -> dict[str, Any]: ...

    def result(self) -> dict[str, Any]:
        """Return the fit's summary, as plain data."""
        fit = self.fit()
        return {
            "parameters": {
                name: row | {"hpd_regions": [list(part) for part in fit.hpd_regions[name]]}
                for name, row in fit.summary().to_dict("index").items()
            },
            **self.conclusions(fit),
            "expert_weights": fit.expert_weights,
            "diagnostics": asdict(fit.diagnostics) | {"problems": list(fit.diagnostics.problems)},
            "warnings": [str(warning) for warning in fit.warnings],
            "seed": fit.seed,
        }


@dataclass(frozen=True)
class RepairTask(Task):
    history: History
    spec: ModelSpec
    headlines: ClassVar[tuple[str, ...]] = ("probability_of_wear",)

    def fit(self) -> Fit:
        """Fit the class, with only the priors that concern it."""
        history, spec = self.suited()
        likelihood = RepairLikelihood(history, spec.model)
        return sampled_fit(likelihood.posterior(spec.prior_set.about(likelihood.quantities)), self.sampling)

    def suited(self) -> tuple[History, ModelSpec]:
        """Return the class's record, with a model that speaks of no kind of PM that only other classes have."""
        model, history = self.spec.model, self.history
        if not history.exposure > 0:
            raise InputError("Its record covers no time. Add an end row at the age when observation stopped.")
        history = with_borrowed_pm(history, self.spec.prior_set.borrowed)
        kinds = (EVERY_KIND, *history.pm_kinds) if planned_kinds(history) else ()
        model = replace(model, pm=tuple(pair for pair in model.pm if pair[0] in kinds))
        return history, replace(self.spec, model=model)

    @property
    def size(self) -> dict[str, float]:
        return {"systems": self.history.units, "failures": self.history.failures, "exposure": self.history.exposure}

    @property
    def fingerprint(self) -> str:
        (record, arrays), model = stored_history(self.history), self.spec.model
        # No fit depends on the file's name, or on the meters, which are those of every class.
        del record["source"], record["meters"]
        settings = [
            __version__,
            model.to_dict(),
            [probe_of(piece) for piece in own_pieces(model)],
            stored_priors(self.spec.prior_set),
            self.sampling.sampler,
            self.sampling.draws,
        ]
        digest = hashlib.sha256(json.dumps([settings, record]).encode())
        for values in (arrays | borrowed_arrays(self.spec.prior_set)).values():
            digest.update(repr(values.tolist()).encode())
        return digest.hexdigest()[:24]

    def conclusions(self, fit: Fit) -> dict[str, Any]:
        return {"probability_of_wear": float(repairs_of(fit).wears(fit.sample.theta).mean())}


@dataclass(frozen=True)
class WearTask(Task):
    readings: WearReadings
    model: WearModel
    prior_set: PriorSet
    headlines = ("shortest_life",)

    def fit(self) -> Fit:
        """Fit the class. One of a single unit has no fleet effect."""
        model = replace(self.model, fleet=self.model.fleet and self.size["systems"] > 1)
        likelihood = WearLikelihood(self.readings, model)
        return sampled_fit(likelihood.posterior(self.prior_set.about(likelihood.quantities)), self.sampling)

    @property
    def size(self) -> dict[str, float]:
        return {"systems": self.readings.frame["system"].nunique(), "readings": len(self.readings.frame)}

    @property
    def fingerprint(self) -> str:
        data, sampling = (self.readings.time_unit, self.readings.frame.to_dict("list")), self.sampling
        settings = (
            __version__,
            asdict(self.model),
            stored_priors(self.prior_set),
            sampling.sampler,
            sampling.draws,
            data,
        )
        return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:24]

    def conclusions(self, fit: Fit) -> dict[str, Any]:
        if self.model.failure_level is None:
            return {}
        lives = fit.remaining_life()
        return {
            "remaining_life": lives.to_dict("index"),
            "shortest_life": float(lives.loc[lives["in_service"], "median"].min()),
        }


@dataclass(frozen=True)
class Workload:
    """A record that is split `by` a column, with the model of all and a task for each."""

    record: History | WearReadings
    by: str
    model: RepairModel | WearModel
    tasks: Mapping[str, Task]


def repair_classes(record: History, by: str, spec: ModelSpec, sampling: Sampling) -> Workload:
    spec.of_one(f"Fit the classes for one mode at a time, with {option('mode', 'NAME')}.")
    record = suited(record, spec.model)[0]
    spec = replace(spec, prior_set=priors_of_mode(spec.prior_set, record, spec.model))
    tasks = {name: RepairTask(sampling, class_record, spec) for name, class_record in split(record, by).items()}
    # A mistake in the options is no fault of any one class.
    RepairLikelihood(record, spec.model).posterior(spec.prior_set).require_free()
    return Workload(record, by, spec.model, tasks)


def wear_classes(
    readings: WearReadings, by: str, model: WearModel, prior_set: PriorSet, sampling: Sampling
) -> Workload:
    frame = readings.frame
    if by != "system" and "class" not in frame:
        raise InputError(f"These readings have no classes. Read them with {option('by', by)}.")
    WearLikelihood(readings, model).posterior(prior_set).require_free()
    bare = WearReadings(frame, readings.time_unit, readings.wear_unit, (), as_of=readings.as_of)
    tasks = {
        str(name): WearTask(sampling, replace(bare, frame=rows), model, prior_set)
        for name, rows in frame.groupby("system" if by == "system" else "class", sort=False)
    }
    return Workload(readings, by, model, tasks)
