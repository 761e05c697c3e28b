"""What follows from a baseline or an effect, once its methods have been recorded as formulas."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property

import numpy as np

from bayesrel._errors import InputError
from bayesrel._jit._calculus import derivative, substituted
from bayesrel._jit._formulas import Formula, exp, formula, log, symbol
from bayesrel._jit._machine_code import address_of_formulas, first_results, results_at
from bayesrel.priors._names import RELIABILITY, age_in
from bayesrel.processes.repair.kernels._layout import ON_AGE, ON_INTENSITY, ON_TREND, WHOLE_PAST
from bayesrel.processes.repair.model._effects import LONGEST_MEMORY, IntensityReduction, TrendRenewal
from bayesrel.processes.repair.model._pieces import Baseline, Effect, Parameter, Piece

_AGE, _COUNT, _LOG_FIRST, _ZERO = symbol("age", True), symbol("count", True), symbol("log of the first"), formula(0)
_POSITION = symbol("age")  # a transform takes the log of its quantity in the place of the age
_AMOUNT, _REACHED_AT = symbol("amount", True), symbol("reached at", True)


@contextmanager
def _explained(piece: Piece) -> Iterator[None]:
    """Give a mistake in a user's class the remedy."""
    names = (
        [getattr(parameter, "name", None) for parameter in piece.parameters]
        if isinstance(piece.parameters, Sequence)
        else [None]
    )
    if None in names or len(set(names)) < len(names):
        raise InputError(f"{type(piece).__name__}.parameters must be a tuple of Parameter, each with its own name.")
    try:
        yield
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{type(piece).__name__} cannot be used: {error}.") from error


def _symbols(parameters: Sequence[Parameter]) -> dict[str, Formula]:
    return {each.name: symbol(at, each.low >= 0 and not each.includes_bounds) for at, each in enumerate(parameters)}


class TracedBaseline:
    """A baseline as the kernels take it: its first parameter is replaced by `log_scale`, which has the whole line.

    Attributes
    ----------
    proportional
        Whether `e^log_scale` multiplies the hazard, as Weibull's `alpha` does. Otherwise `log_scale` is the log of the
        first parameter, or of its inverse if that is a time.
    scale_quantities
        The names through which `log_scale` may take its prior, the first parameter's first.
    scale_names
        Those, and `reliability[AGE]` if it may take it through that too.
    """

    def __init__(self, piece: Baseline) -> None:
        self.piece, self.name = piece, piece.name
        with _explained(piece):
            if not piece.parameters or (piece.parameters[0].low, piece.parameters[0].high) != (0, np.inf):
                raise ValueError("its first parameter must be a positive one, such as a scale or a rate")
            self.first, *self.others = piece.parameters
            for name, _ in filter(None, (piece.rises_above, piece.always_fails_above)):
                if name not in [parameter.name for parameter in self.others]:
                    raise ValueError(f"{name} is not among its parameters after the first")
            self._record(piece)

    def _record(self, piece: Baseline) -> None:
        given = _symbols(piece.parameters) | {self.first.name: exp(_LOG_FIRST)}
        self._symbols = [symbol(0), *list(given.values())[1:]]
        cumulative, own_log = formula(piece.cumulative_hazard(_AGE, **given)), piece.log_hazard(_AGE, **given)
        if _AGE not in cumulative.symbols:
            raise ValueError("its cumulative hazard does not depend on the age")
        power = derivative(log(cumulative), _LOG_FIRST)
        self.proportional = not power.symbols & {_AGE, _LOG_FIRST} and power.value != 0
        power = power if self.proportional else formula(-1 if self.first.time_power > 0 else 1)

        def by_log_scale(term: Formula) -> Formula:
            return substituted(formula(term), _LOG_FIRST, self._symbols[0] / power)

        cumulative = by_log_scale(cumulative)
        hazard = derivative(cumulative, _AGE) if own_log is None else exp(by_log_scale(own_log))
        self._values = cumulative, hazard, log(hazard), derivative(log(hazard), _AGE)
        self._slopes = tuple(derivative(term, by) for by in self._symbols for term in (cumulative, log(hazard)))
        self.is_constant = _AGE not in hazard.symbols
        inverse = piece.inverse_cumulative_hazard(_AGE, **given) if self.proportional else None
        self._inverse = None if inverse is None else by_log_scale(inverse)
        self._transforms, self._time_powers = {}, {}
        for name, quantity in {self.first.name: given[self.first.name], **piece.quantities(**given)}.items():
            own_power = derivative(log(formula(quantity)), _LOG_FIRST)
            if _LOG_FIRST in own_power.symbols or own_power.value == 0:
                raise ValueError(f"its quantity {name} is not a power of {self.first.name}")
            self._time_powers[name] = self.first.time_power * (np.nan if own_power.value is None else own_power.value)
            factor = power / own_power
            transform = factor, -factor * substituted(log(quantity), _LOG_FIRST, _ZERO)
            self._transforms[name] = self._with_slopes(transform)
        self.scale_quantities = list(self._transforms)
        self._log_scale_reaching = self._solved_for_log_scale(piece, given, power)
        self.scale_names = [*self.scale_quantities, *([RELIABILITY] if self._log_scale_reaching is not None else [])]

    def _with_slopes(self, terms: tuple[Formula, ...]) -> tuple[tuple[Formula, ...], tuple[Formula, ...]]:
        return terms, tuple(derivative(term, by) for by in self._symbols for term in terms)

    def _solved_for_log_scale(self, piece: Baseline, given: dict[str, Formula], power: Formula) -> Formula | None:
        """Return the `log_scale` at which H reaches `_AMOUNT` at `_REACHED_AT`, if that can be written down."""
        if self.proportional:
            rest = substituted(log(self._values[0]), self._symbols[0], _ZERO)
            return log(_AMOUNT) - substituted(rest, _AGE, _REACHED_AT)
        if (age := piece.inverse_cumulative_hazard(_AMOUNT, **given)) is None:
            return None
        own_power = derivative(log(formula(age)), _LOG_FIRST)
        if own_power.symbols & {_LOG_FIRST, _AMOUNT} or own_power.value == 0:
            raise ValueError(f"its inverse cumulative hazard is not a power of {self.first.name}")
        return (log(_REACHED_AT) - substituted(log(age), _LOG_FIRST, _ZERO)) * power / own_power

    def _transform(self, quantity: str, by_hazard: bool) -> tuple[tuple[Formula, ...], tuple[Formula, ...]]:
        """Return the formulas behind `transform`, and their slopes.

        From a reliability, `log_scale` need not be linear in the position, so this is its tangent there.
        """
        if not (age := age_in(quantity)):
            return self._transforms[quantity]
        assert self._log_scale_reaching is not None
        amount = exp(_POSITION) if by_hazard else -_POSITION
        log_scale = substituted(substituted(self._log_scale_reaching, _REACHED_AT, formula(age)), _AMOUNT, amount)
        factor = derivative(log_scale, _POSITION)
        return self._with_slopes((factor, log_scale - factor * _POSITION))

    def time_power(self, quantity: str) -> float:
        """Return a scale quantity's power of time; NaN if that depends on the other parameters."""
        return 0.0 if age_in(quantity) else float(self._time_powers[quantity])

    @property
    def reported(self) -> list[str]:
        return [name for name in self.scale_quantities if name != "b10"]

    def hazard(self, *, with_slopes: bool = False) -> int:
        """Return the address of H, h, log h and its slope by age.

        It may write each parameter's slopes of H and log h.
        """
        return address_of_formulas(self._values, self._slopes if with_slopes else ())

    def hazard_without_log(self) -> int:
        """Return the address of H and h alone. At the start of an interval that is enough, and the log is costly."""
        return address_of_formulas(self._values[:2])

    def inverse(self) -> int:
        """Return the address of the age at which H reaches an amount, which it takes in the place of the age; or 0."""
        return 0 if self._inverse is None else address_of_formulas((self._inverse,))

    def transform(self, quantity: str, *, with_slopes: bool = False, by_hazard: bool = False) -> int:
        """Return the address of `a` and `b` in `log_scale = a x + b`. It may write their slopes too.

        `x` is the log of the quantity, which it takes in the place of the age. For a reliability `by_hazard`, it is the
        log of the cumulative hazard at that age.
        """
        transform, slopes = self._transform(quantity, by_hazard)
        return address_of_formulas(transform, slopes if with_slopes else ())

    def transform_formulas(self, quantity: str) -> tuple[Formula, ...]:
        """Return the `a` and `b` of `transform` themselves; for a reliability, by its hazard."""
        return self._transform(quantity, by_hazard=True)[0]

    def cumulative(self, theta: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """Return H, for each row of theta at each of the ages."""
        theta, ages = np.array(theta, dtype=float, order="C"), np.array(ages, dtype=float)
        found = first_results(address_of_formulas(self._values[:1]), theta, ages.ravel())
        found[:, ages.ravel() == 0] = 0.0
        return np.asarray(found.reshape(len(theta), *ages.shape))

    def ages_reaching(self, amount: float, theta: np.ndarray, near: float, *, exactly: bool = False) -> np.ndarray:
        """Return where H reaches an amount, at each row of theta: roughly, within e^30 of `near`; or exactly."""
        address = self.hazard_without_log()
        return _halving(lambda ages: results_at(address, theta, age=ages)[0] < amount, len(theta), near, exactly)

    def ages_of(self, theta: np.ndarray, amounts: np.ndarray, near: float) -> np.ndarray:
        """Return where H reaches each of the amounts, at one theta."""
        return _halving(lambda ages: self.cumulative(theta[None], ages)[0] < amounts, len(amounts), near, True)


def _halving(is_short: Callable[[np.ndarray], np.ndarray], count: int, near: float, exactly: bool) -> np.ndarray:
    position, first = np.full(count, np.log(near)), 240.0 if exactly else 15.0
    for stride in first / 2.0 ** np.arange(48 if exactly else 12):
        position += np.where(is_short(np.exp(position)), stride, -stride)
    # Only a search that never turned back ends this far out.
    return np.asarray(np.where(position > np.log(near) + 479, np.inf, np.exp(position)))


class TracedEffect:
    """An effect as the kernels take it.

    Attributes
    ----------
    branching
        Whether it may renew a system unseen.
    scales, by_age
        Whether it changes the age in any other way, and whether the share that it keeps depends on the age.
    paced
        Whether it changes the pace of ageing.
    """

    def __init__(self, piece: Effect) -> None:
        self.piece, self.name, self.parameters, self.renews = piece, piece.name, piece.parameters, bool(piece.renews)
        self.memory = WHOLE_PAST if piece.memory is None else piece.memory
        self.acts_on = {IntensityReduction: ON_INTENSITY, TrendRenewal: ON_TREND}.get(type(piece), ON_AGE)
        with _explained(piece):
            if piece.memory not in (None, *range(1, LONGEST_MEMORY + 1)):
                raise ValueError(f"its memory must be None, or from 1 to {LONGEST_MEMORY}")
            given = _symbols(piece.parameters)
            after, self._symbols = formula(piece.age_after(_AGE, _COUNT, **given)), list(given.values())
            slope = derivative(after, _AGE)
            self.by_age = _AGE in slope.symbols or substituted(after, _AGE, _ZERO).value != 0
            self._kept = after / _AGE if self.by_age else slope
            self._pace = log(formula(piece.pace_factor(_COUNT, **given)))
            self._chance = formula(piece.renewal_chance(_COUNT, **given))
            self._terms = self._with_slopes(self._kept, self._pace, self._chance)
        self.scales, self.paced = self._kept.value != 1, self._pace.value != 0
        self.branching = self._chance.value not in (0, 1)

    def _with_slopes(self, kept: Formula, pace: Formula, chance: Formula) -> tuple[tuple[Formula, ...], ...]:
        slopes = (derivative(term, by) for by in self._symbols for term in (kept, pace, chance))
        return (kept, pace, chance, derivative(kept, _AGE)), tuple(slopes)

    @property
    def does_nothing(self) -> bool:
        return not (self.scales or self.paced or self.renews) and self._chance.value == 0 and self.acts_on == ON_AGE

    @property
    def is_plain(self) -> bool:
        """Whether it always keeps the same share, of the whole age or of what the latest interval added."""
        is_set = not (self.branching or self.by_age or self.paced or _COUNT in self._kept.symbols)
        return is_set and self.acts_on == ON_AGE and self.memory <= 1

    @property
    def takes_a_share(self) -> bool:
        """Whether its parameters set how much of the age, or of the intensity, it takes away."""
        return bool((self._kept.symbols | self._chance.symbols) & set(self._symbols))

    @cached_property
    def response(self) -> int:
        """Return the address of the effect's formula.

        That gives the share of age kept, the log of the pace factor, the chance of renewal, and the first's slope by
        age. For each parameter it writes the slopes of the three.
        """
        return address_of_formulas(*self._terms)

    @cached_property
    def mean_response(self) -> int:
        """The address of the response of an effect that takes away for certain what this one takes on average."""
        return address_of_formulas(*self._with_slopes(self._kept * (1 - self._chance), self._pace, _ZERO))

    def kept_and_chance(self, theta: np.ndarray, first: int, age: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the share kept and the chance to renew, for the first such action at some age, for each row."""
        kept, chance, _, _ = results_at(address_of_formulas((self._kept, self._chance)), theta, first, age)
        return kept, chance


traced_baseline, traced_effect = cache(TracedBaseline), cache(TracedEffect)
