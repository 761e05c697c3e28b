"""A repair model's posterior whose prior borrows from another record."""

import copy
import math
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bayesrel._errors import InputError
from bayesrel._results import from_later_layer
from bayesrel._spelling import option
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes._axes import LOG_BORROWED
from bayesrel.processes._density import PackedPosterior
from bayesrel.processes._posterior import Density, Evaluation, density_in
from bayesrel.processes.repair.likelihood._evaluator import RepairEvaluator
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.likelihood._sister import sister_likelihood, with_borrowed_pm

_HINTS = 400


class BorrowingPosterior(RepairPosterior):
    """The density is `prior * own likelihood * sister's likelihood ** weight`.

    The kernels take one record at a time. So two spaces share their coordinates, and are summed here.
    The sister's term goes with the likelihood's power, so that the prior alone is still one that can be drawn from.
    """

    is_compiled_whole = False

    def __init__(self, likelihood: RepairEvaluator, prior_set: PriorSet) -> None:
        assert prior_set.borrowed is not None
        if (history := with_borrowed_pm(likelihood.history, prior_set.borrowed)) is not likelihood.history:
            likelihood = likelihood.over(history)
        super().__init__(likelihood, prior_set)
        self.sister = sister_likelihood(likelihood, prior_set.borrowed.history)
        self.weight, self.own_weight = prior_set.borrowed.weight, 1.0
        self.doubt, self.log_normaliser = prior_set.doubt, 0.0
        self._lay_ridge()
        if self.doubt:
            self._normalise()

    def _normalise(self) -> None:
        """Find the integral of the prior times the sister's term, without which that cannot be mixed with the prior."""
        if self.prior.improper:
            raise InputError(f"A borrowed record cannot be doubted under an improper prior. Give {option('doubt', 0)}.")
        # The generator is fixed, since this is part of the prior.
        explore = from_later_layer("inference.samplers._importance", "explore")
        self._lent = explore(self.with_weights(0.0, self.weight), np.random.default_rng(0))
        self.log_normaliser = self._lent.log_evidence

    def hints(self, rng: np.random.Generator) -> np.ndarray | None:
        """Return points that the sister favours. Under doubt her term is a narrow spike on a plain."""
        if not self.doubt:
            return None
        theta = self._lent.found.theta[rng.choice(len(self._lent.weights), _HINTS, p=self._lent.weights)]
        values = {name: self.likelihood.value(name, theta) for name in self.names}
        return self.coordinates_of(values, np.zeros((_HINTS, len(self.names))))

    def lent_term(self, log_lent: Any) -> Any:
        """Return the log of what multiplies the prior, from the log of the sister's likelihood to its power."""
        if not self.doubt:
            return log_lent
        return np.logaddexp(math.log1p(-self.doubt) + log_lent - self.log_normaliser, math.log(self.doubt))

    def _lay_ridge(self) -> None:
        """Lay the ridge along whichever record counts for more."""
        ours, sister, space = self.likelihood, self.sister, self.exact_space
        # The sister's covariates and fleet effect take the slots that they have in our theta.
        spread = ours.fleet.spread if sister.model.fleet else -1
        fleet = sister.fleet._replace(first_coefficient=ours.fleet.first_coefficient, spread=spread)
        failures = self.weight * sister.history.failures
        # A sister that may be wrong counts for no more than one failure.
        failures = min(failures, 0.5) if self.doubt else failures
        if failures > self.own_weight * ours.history.failures and not sister.openings.counts_earlier_failures:
            rules, record, _ = sister.guide
            scale = space.scale._replace(failures=float(sister.history.failures))
            space = space._replace(
                guide_rules=rules._replace(first_coefficient=fleet.first_coefficient),
                guide_record=record,
                guide_fleet=fleet._replace(spread=-1),
                scale=scale,
                guides_itself=False,
            )
        self.space = space
        rules = sister.rules._replace(first_coefficient=fleet.first_coefficient)
        self.sister_space = space._replace(rules=rules, record=sister.record, fleet=fleet, guides_itself=False)

    def with_weights(self, ours: float, sister: float) -> Self:
        """Return the same priors, with other powers of the two likelihoods, and no doubt of the sister."""
        other = copy.copy(self)
        other.own_weight, other.weight, other.doubt = ours, sister, 0.0
        other._lay_ridge()  # noqa: SLF001
        return other

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    @property
    def failures(self) -> int:
        return self.likelihood.history.failures + self.sister.history.failures

    @property
    def work(self) -> int:
        return self.likelihood.work + self.sister.work

    @property
    def scouting_space(self) -> None:
        return None

    def evaluate(
        self,
        coordinates: np.ndarray,
        *,
        prior: float = 1.0,
        likelihood: float = 1.0,
        space: PackedPosterior | None = None,
    ) -> Evaluation:
        found = super().evaluate(coordinates, prior=prior, likelihood=likelihood * self.own_weight, space=space)
        if not likelihood:
            return found
        borrowed = super().evaluate(coordinates, prior=0, likelihood=self.weight, space=self.sister_space).total
        found.outputs[:, LOG_BORROWED] = borrowed = self.lent_term(borrowed)
        return replace(found, total=found.total + likelihood * borrowed)

    def density(self, *, prior: float = 1.0, likelihood: float = 1.0) -> Density:
        of_record = density_in(self.space, len(self.names), prior, likelihood * self.own_weight)
        sister = density_in(self.sister_space, len(self.names), 0.0, self.weight)

        def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
            (value, gradient), (lent, its_gradient) = of_record(point), sister(point)
            more = float(self.lent_term(lent))
            trust = -math.expm1(math.log(self.doubt) - more) if self.doubt else 1.0
            if not likelihood or trust <= 0:
                return value + (likelihood and likelihood * more), gradient
            return value + likelihood * more, gradient + likelihood * trust * its_gradient

        return value_and_gradient
