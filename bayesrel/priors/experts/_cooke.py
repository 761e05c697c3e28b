"""The arithmetic of Cooke's classical model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesrel._errors import DataWarning


@dataclass(frozen=True, eq=False)
class ScoredAnswers:
    """The answers to the questions that have a truth.

    `quantiles` has the axes question, expert and level, and is NaN where an expert gave no answer. It and `truths`
    are logs where `is_log`.
    """

    experts: tuple[str, ...]
    questions: tuple[str, ...]
    levels: np.ndarray
    quantiles: np.ndarray
    truths: np.ndarray
    is_log: np.ndarray
    warnings: tuple[DataWarning, ...]


class Marks(NamedTuple):
    """The bin of the truth, or -1 for no answer, and the information: for each question and each expert or pool."""

    bins: np.ndarray
    information: np.ndarray

    def take(self, questions: np.ndarray) -> "Marks":
        return Marks(self.bins[questions], self.information[questions])


class Score(NamedTuple):
    """The score of each expert or pool. Calibration is kept as its log, since a very poor one underflows."""

    log_calibration: np.ndarray
    information: np.ndarray

    @property
    def log_product(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.nan_to_num(self.log_calibration + np.log(self.information), nan=-np.inf, neginf=-np.inf)


@dataclass(frozen=True)
class Weighting:
    weights: np.ndarray
    log_cutoff: float


class ClassicalModel:
    """Each expert's law on a question is uniform within each bin, over a range that spans all answers and the truth."""

    def __init__(self, answers: ScoredAnswers, overshoot: float) -> None:
        self.truths, self.levels = answers.truths, answers.levels
        self.chances = np.diff([0, *self.levels, 1])
        quantiles, self.answered = answers.quantiles, ~np.isnan(answers.quantiles[..., 0])
        lowest = np.minimum(np.nanmin(quantiles, axis=(1, 2)), self.truths)
        highest = np.maximum(np.nanmax(quantiles, axis=(1, 2)), self.truths)
        self.ranges = np.column_stack([lowest, highest]) + overshoot * np.outer(highest - lowest, [-1, 1])
        self.experts = self.marks(quantiles)
        # A pool's distribution function is straight between the experts' quantiles, so those points hold all of it.
        points = np.where(np.isnan(quantiles), self.ranges[:, 1, None, None], quantiles).reshape(len(quantiles), -1)
        self.knots = np.sort(np.hstack([self.ranges, points]), axis=1)
        self.cdfs = np.zeros((*self.knots.shape, quantiles.shape[1]))
        for question, expert in np.argwhere(self.answered):
            edges = [self.ranges[question, 0], *quantiles[question, expert], self.ranges[question, 1]]
            self.cdfs[question, :, expert] = np.interp(self.knots[question], edges, [0, *self.levels, 1])

    @property
    def questions(self) -> np.ndarray:
        return np.arange(len(self.truths))

    def marks(self, quantiles: np.ndarray, questions: np.ndarray | slice = slice(None)) -> Marks:
        """Mark quantiles whose axes are question, expert or pool, and level."""
        low, high = (np.broadcast_to(end[:, None, None], (*quantiles.shape[:2], 1)) for end in self.ranges[questions].T)
        shares = np.diff(np.concatenate([low, quantiles, high], axis=-1)) / (high - low)
        # A pool's quantile comes with rounding error, which must not move a truth that equals it.
        bins = (self.truths[questions, None, None] > quantiles + 1e-13 * (high - low)).sum(axis=-1)
        information = (self.chances * np.log(self.chances / np.maximum(shares, 1e-300))).sum(axis=-1)
        return Marks(np.where(np.isnan(quantiles[..., 0]), -1, bins), information)

    def fewest_answered(self, questions: np.ndarray) -> int:
        """Return the fewest questions answered by any expert who answered at all."""
        counts = self.answered[questions].sum(axis=0)
        return int(counts[counts > 0].min())

    def score(self, marks: Marks, fewest: int) -> Score:
        counts = (marks.bins[..., None] == np.arange(len(self.chances))).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = counts / counts.sum(axis=1, keepdims=True)
            half = fewest * np.maximum(special.rel_entr(shares, self.chances).sum(axis=1), 0)
            tail, shape = special.gammaincc(len(self.levels) / 2, half), len(self.levels) / 2
            log_tail = np.where(tail > 1e-300, np.log(tail), (shape - 1) * np.log(half) - half - special.gammaln(shape))
            return Score(log_tail, np.nansum(marks.information, axis=0) / counts.sum(axis=1))

    def pooled_quantiles(self, weights: np.ndarray, questions: np.ndarray) -> np.ndarray:
        """Pool the quantiles for each column of weights, which are shared out again among those who answered."""
        rows, targets = questions[:, None, None], (self.answered[questions] @ weights)[..., None] * self.levels
        below, above = np.zeros(targets.shape, dtype=int), np.full(targets.shape, self.knots.shape[1] - 1)
        sums = (self.cdfs.reshape(-1, len(weights)) @ weights).reshape(*self.knots.shape, -1)
        pools = np.arange(weights.shape[1])[:, None]
        while (above - below > 1).any():
            middle = (below + above) // 2
            is_short = sums[rows, middle, pools] < targets
            below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
        (before, after), (left, right) = sums[rows, [below, above], pools], self.knots[rows, [below, above]]
        with np.errstate(invalid="ignore"):
            return np.asarray(left + (right - left) * (targets - before) / (after - before))

    def pool_marks(self, weights: np.ndarray, questions: np.ndarray) -> Marks:
        return self.marks(self.pooled_quantiles(weights, questions), questions)

    def weighting(self, log_cutoff: float | None, questions: np.ndarray) -> Weighting:
        """Weigh the experts on some of the questions.

        No cutoff means the best one. One that no expert reaches keeps the best.
        """
        fewest = self.fewest_answered(questions)
        experts = self.score(self.experts.take(questions), fewest)
        calibrations = np.unique(experts.log_calibration[~np.isnan(experts.log_calibration)])
        cutoffs = calibrations if log_cutoff is None else np.minimum([log_cutoff], calibrations[-1])
        logs = np.where(experts.log_calibration[:, None] >= cutoffs, experts.log_product[:, None], -np.inf)
        weights = special.softmax(logs, axis=0)
        best = self.score(self.pool_marks(weights, questions), fewest).log_product.argmax() if len(cutoffs) > 1 else 0
        return Weighting(weights[:, best], float(cutoffs[best]))

    def left_out_marks(self, log_cutoff: float | None) -> Marks:
        """Mark the pool on each question, with the weights that the other questions give."""
        each = []
        for question in self.questions:
            weights = self.weighting(log_cutoff, np.delete(self.questions, question)).weights
            each.append(self.pool_marks(weights[:, None], self.questions[[question]]))
        return Marks(*map(np.vstack, zip(*each, strict=True)))
