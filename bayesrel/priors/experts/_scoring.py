"""Weighing experts by their answers to questions whose truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesrel._errors import BayesrelWarning, DataWarning, InputError, finite_number, positive_number
from bayesrel._results import Result
from bayesrel._spelling import option
from bayesrel._text import counted, listing
from bayesrel.priors.experts._cooke import ClassicalModel, Marks, ScoredAnswers

_UNLIKELY = 0.05
_FEW_QUESTIONS = 8


@dataclass(frozen=True, eq=False, repr=False)
class ExpertScores(Result):
    """Experts' scores under Cooke's classical model. `score_experts` makes one; `read_panel` takes it as `weights`.

    Attributes
    ----------
    experts : DataFrame
        Each one's ``calibration``, ``information`` and ``weight``; how many questions were ``answered``, and how many
        truths fell ``below`` and ``above`` the outer quantiles; and whether so many make the expert ``overconfident``.
    pools : DataFrame
        The ``calibration`` and ``information`` of the weighted ``pool`` and the ``equal_pool``. With several questions,
        also of the ``left_out_pool``, which answers each with the weights that the others give.
    cutoff : float
        The calibration below which an expert has no weight.
    """

    experts: pd.DataFrame
    pools: pd.DataFrame
    cutoff: float
    warnings: tuple[BayesrelWarning, ...]
    answers: ScoredAnswers

    @property
    def weights_beat_equal(self) -> bool | None:
        """Whether the `left_out_pool` has a higher product of scores than equal weights. None with one question."""
        products = self.pools["calibration"] * self.pools["information"]
        if "left_out_pool" not in products:
            return None
        return bool(products["left_out_pool"] > products["equal_pool"] * (1 + 1e-9))


def _log_cutoff(cutoff: float | str) -> float | None:
    if cutoff == "best":
        return None
    if isinstance(cutoff, str) or not 0 <= finite_number(option("cutoff"), cutoff) <= 1:
        raise InputError(f"{option('cutoff')} is {cutoff!r}. Give a calibration from 0 to 1, such as 0.05, or best.")
    return float(np.log(cutoff)) if cutoff else -np.inf


def scored(answers: ScoredAnswers, cutoff: float | str = 0.0, overshoot: float = 0.1) -> ExpertScores:
    log_cutoff, model = _log_cutoff(cutoff), ClassicalModel(answers, positive_number(option("overshoot"), overshoot))
    every, fewest = model.questions, model.fewest_answered(model.questions)

    def table_of(marks: Marks, names: list[str]) -> pd.DataFrame:
        score = model.score(marks, fewest)
        return pd.DataFrame({"calibration": np.exp(score.log_calibration), "information": score.information}, names)

    experts, weighting = table_of(model.experts, list(answers.experts)), model.weighting(log_cutoff, every)
    if log_cutoff is not None and weighting.log_cutoff < log_cutoff:
        raise InputError(
            f"{option('cutoff')} is {cutoff}, which no expert reaches: the best calibration is "
            f"{experts['calibration'].max():.3g}. Lower it, or give {option('cutoff', 'best')}."
        )
    both = np.column_stack([weighting.weights, np.ones(len(experts))])
    pools = [table_of(model.pool_marks(both, every), ["pool", "equal_pool"])]
    pools += [table_of(model.left_out_marks(log_cutoff), ["left_out_pool"])] if len(every) > 1 else []
    experts = experts.assign(weight=weighting.weights, **_misses(model)).rename_axis("expert")
    found = (*answers.warnings, *_doubts(experts, fewest))
    return ExpertScores(experts, pd.concat(pools), float(np.exp(weighting.log_cutoff)), found, answers)


def _misses(model: ClassicalModel) -> dict[str, np.ndarray]:
    answered, bins = model.answered.sum(axis=0), model.experts.bins
    below, above = (bins == 0).sum(axis=0), (bins == len(model.levels)).sum(axis=0)
    by_chance = special.bdtrc(below + above - 1, answered, model.chances[0] + model.chances[-1])
    return {"answered": answered, "below": below, "above": above, "overconfident": by_chance < _UNLIKELY}


def _doubts(experts: pd.DataFrame, fewest: int) -> list[BayesrelWarning]:
    found: list[BayesrelWarning] = []
    if silent := list(experts.index[experts["answered"] == 0]):
        message = f"Expert {listing(silent)} answered no question that has a truth, and so has no weight."
        found.append(DataWarning(message, "expert-unscored"))
    if fewest < _FEW_QUESTIONS:
        least = experts.index[experts["answered"] == fewest]
        who = "each expert" if len(least) == len(experts) else f"expert {listing(least)}"
        message = (
            f"Calibration is judged as if on {counted(fewest, 'question')}, all that {who} answered, and so can hardly "
            "tell experts apart. About ten are needed."
        )
        found.append(DataWarning(message, "few-questions"))
    return found
