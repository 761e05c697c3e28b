"""How a posterior is to be sampled."""

from dataclasses import dataclass

import numpy as np

from bayesrel._errors import InputError, whole_number
from bayesrel._spelling import option
from bayesrel._text import choices
from bayesrel.inference.samplers._sample import SAMPLERS, Care

_MOST_DRAWS = 250_000


@dataclass(frozen=True)
class Sampling:
    sampler: str | None
    draws: int | None
    seed: int
    care: Care = Care.FULL

    def __post_init__(self) -> None:
        if self.sampler is not None and str(self.sampler) not in SAMPLERS:
            raise InputError(f"{option('sampler')} is {self.sampler!r}. {choices(str(self.sampler), SAMPLERS)}")
        if self.draws is not None and whole_number(option("draws"), self.draws, 10) > _MOST_DRAWS:
            raise InputError(f"{option('draws')} is {self.draws:,}. Ask for at most {_MOST_DRAWS:,}.")


def generator(seed: int, purpose: str) -> np.random.Generator:
    """Return a random stream for one purpose, so that results do not depend on the order they are asked for in."""
    return np.random.default_rng([seed, *purpose.encode()])
