"""A repair model's posterior density, in the coordinates that samplers and optimisers work in.

The baseline's scale has a ridge coordinate: its distance from the value that the data and its prior favour,
given the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesrel._jit._compile import allocating, deferred, kernel, step
from bayesrel._jit._machine_code import call_formula
from bayesrel._jit._special import logistic, softplus
from bayesrel.priors._density import POINT, PriorTable, log_prior
from bayesrel.processes._axes import (
    LOG_JACOBIAN,
    LOG_LIKELIHOOD,
    LOG_PRIOR,
    LOG_QUANTITY,
    OUTPUTS,
    RIDGE_CENTRE,
    RIDGE_WIDTH,
    place,
)
from bayesrel.processes._density import density_of
from bayesrel.processes.repair.kernels._fleet import log_likelihood
from bayesrel.processes.repair.kernels._layout import LOG_SCALE, PackedFleet, PackedHistory, PackedModel
from bayesrel.processes.repair.kernels._plain import Passage, exposure_in, log_likelihood_after, pass_over


class ScaleTransform(NamedTuple):
    """The baseline's scale, through the log of the quantity that takes its prior. A free one is the last axis.

    For a reliability, the log of its cumulative hazard stands in for that log.
    """

    transform: int  # the address of `TracedBaseline.transform`
    is_reliability: bool
    free: bool
    centre: float  # the held value, or the middle of the prior
    precision: float  # of the prior
    low: float
    high: float
    sharpness: float  # of the soft edges at low and high
    failures: float
    usual_transform: int
    usual: float  # the log of a likely value of the usual quantity
    proportional: bool  # whether e^log_scale multiplies the hazard
    slack: float  # how far off the guide may be, in the log of the usual quantity
    others: np.ndarray  # for each further quantity that has a prior: its transform, and whether it is a reliability


class PackedRepairPosterior(NamedTuple):
    rules: PackedModel
    record: PackedHistory
    fleet: PackedFleet
    guide_rules: PackedModel  # a model with one branch, whose accumulated intensity traces the ridge
    guide_record: PackedHistory
    guide_fleet: PackedFleet
    theta: np.ndarray  # with the held values in place
    axes: np.ndarray
    scale: ScaleTransform
    prior: PriorTable
    guides_itself: bool = True  # whether the guide has the whole of the same record


_MOST_RESCALINGS = 8
_WITHIN_RANGE = 600.0  # a log whose exponential does not overflow


@step
def _soft_clip(scale: ScaleTransform, position: float) -> tuple[float, float, float]:
    """Bend the line into the prior's range, leaving its middle straight. Also the log slope, and its slope."""
    if scale.low == -np.inf and scale.high == np.inf:
        return position, 0.0, 0.0
    past_low, past_high = scale.sharpness * (position - scale.low), scale.sharpness * (position - scale.high)
    clipped = position + (softplus(-past_low) - softplus(past_high)) / scale.sharpness
    log_slope = math.log(-math.expm1(past_high - past_low)) - softplus(-past_low) - softplus(past_high)
    return clipped, log_slope, scale.sharpness * (logistic(-past_low) - logistic(past_high))


@step
def _place_scale(is_reliability: bool, position: float, point: np.void) -> tuple[float, float]:
    """Place the scale's quantity, as `place` does a parameter."""
    amount = math.exp(position)
    if not is_reliability:
        point["value"] = point["slope"] = amount
        point["log_low"], point["log_low_slope"], point["high"] = position, 1.0, np.nan
        return position, 1.0
    lasting, failed = math.exp(-amount), -math.expm1(-amount)
    point["value"], point["slope"] = lasting, -amount * lasting
    point["log_low"], point["log_low_slope"] = -amount, -amount
    point["high"], point["log_high"], point["log_high_slope"] = 1.0, math.log(failed), amount * lasting / failed
    return position - amount, 1 - amount


@deferred
def _place_other_sizes(
    others: np.ndarray, theta: np.ndarray, log_stretch: float, points: np.ndarray, scratch: np.ndarray
) -> None:
    """Place each further quantity for the scale, and after it the Jacobian that leads to it from the sampled one.

    `log_stretch` is the log slope of `log_scale` by the sampled quantity.
    """
    for at in range(len(others)):
        factor, offset, _, _ = call_formula(others[at, 0], (0.0, 0.0, theta, 0, scratch))
        its_stretch = _place_scale(others[at, 1] > 0, (theta[LOG_SCALE] - offset) / factor, points[2 * at])[0]
        jacobian = points[2 * at + 1]
        jacobian["value"], jacobian["log_low_slope"] = 1.0, 1.0
        jacobian["log_low"] = its_stretch - math.log(abs(factor)) + log_stretch


@deferred
def _slopes_of_other_sizes(
    others: np.ndarray,
    theta: np.ndarray,
    points: np.ndarray,
    by_point: np.ndarray,
    slopes: np.ndarray,
    by_theta: np.ndarray,
) -> float:
    """Carry the prior's slopes by those points back to theta. Return its slope by `log_stretch`."""
    by_stretch = 0.0
    for at in range(len(others)):
        factor, offset, _, _ = call_formula(others[at, 0], (0.0, 0.0, theta, 0, slopes))
        position, share = (theta[LOG_SCALE] - offset) / factor, by_point[2 * at + 1]
        if share:
            along = by_point[2 * at] + share * _place_scale(others[at, 1] > 0, position, points[2 * at])[1]
            by_theta[LOG_SCALE] += along / factor
            for slot in range(1, len(slopes) // 2):
                by_theta[slot] -= (
                    along * (slopes[2 * slot + 1] + position * slopes[2 * slot]) + share * slopes[2 * slot]
                ) / factor
            by_stretch += share
    return by_stretch


@allocating
def ridge(
    space: PackedRepairPosterior,
    theta: np.ndarray,
    transform_slopes: np.ndarray,
    slopes: np.ndarray,
    width_slopes: np.ndarray,
) -> tuple[float, float, Passage]:
    """Return the centre and width of the scale given the rest, from a normal approximation to data and prior.

    If that took a plain pass over the whole record, the likelihood can use it too. Otherwise the passage is empty.

    `slopes` takes the centre's gradient by theta, and `width_slopes` that of the log width.
    `transform_slopes` is for scratch.
    """
    scale, of_quantity, of_usual = space.scale, transform_slopes[0], transform_slopes[1]
    factor, offset, _, _ = call_formula(scale.transform, (scale.centre, 0.0, theta, 0, of_quantity))
    usual_factor, usual_offset, _, _ = call_formula(scale.usual_transform, (0.0, 0.0, theta, 0, of_usual))
    favoured = theta[LOG_SCALE] = usual_factor * scale.usual + usual_offset
    passage = Passage(np.nan, theta[:0].copy(), transform_slopes)
    if scale.failures == 0:
        return scale.centre, 1 / math.sqrt(scale.precision), passage
    if scale.proportional:
        rules, record, fleet = space.guide_rules, space.guide_record, space.guide_fleet
        exposure = np.nan
        for _ in range(_MOST_RESCALINGS):
            if space.rules.is_plain and space.guides_itself and not len(slopes):
                passage = pass_over(rules, record, fleet, theta)
                exposure = exposure_in(passage.systems)
            else:
                exposure = -log_likelihood(rules, record, fleet, theta, False, slopes, theta[:0])
            if 1e-250 < exposure < 1e250:
                break
            # At a steep shape the first guess of the scale overflows, or underflows.
            favoured = theta[LOG_SCALE] = favoured + (500.0 if exposure < 1 else -500.0)
        favoured += math.log(scale.failures / exposure)
        slopes /= exposure
    variance = 1 / scale.failures + (scale.slack * usual_factor) ** 2
    likely, precision = (favoured - offset) / factor, factor * factor / variance
    share = precision / (precision + scale.precision)
    for slot in range(len(slopes)):
        precision_slope = 0.0  # of its log
        if 0 < slot < len(space.rules.baseline_units):
            if not scale.proportional:
                slopes[slot] = of_usual[2 * slot] * scale.usual + of_usual[2 * slot + 1]
            slopes[slot] -= of_quantity[2 * slot + 1] + likely * of_quantity[2 * slot]
            precision_slope = (
                2 * of_quantity[2 * slot] / factor - 2 * scale.slack**2 * usual_factor * of_usual[2 * slot] / variance
            )
        slopes[slot] = slopes[slot] * share / factor + (likely - scale.centre) * share * (1 - share) * precision_slope
        width_slopes[slot] = -share * precision_slope / 2
    return share * likely + (1 - share) * scale.centre, 1 / math.sqrt(precision + scale.precision), passage


@density_of(PackedRepairPosterior)
@kernel
def evaluate_repairs(
    space: PackedRepairPosterior,
    coordinates: np.ndarray,
    prior_power: float,
    likelihood_power: float,
    theta: np.ndarray,
    outputs: np.ndarray,
    shares: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """Return `prior_power (log prior + log Jacobian) + likelihood_power log L`, with its gradient if asked.

    Also fills `theta`, `outputs`, and the prior components' `shares`, unless `theta` is empty.
    """
    if not len(theta):
        theta, outputs, shares = (np.empty(len(space.theta)), np.empty(OUTPUTS), np.empty(len(space.prior.components)))
    scale, axes, count = space.scale, space.axes, len(coordinates)
    points, by_position = np.zeros(count + 2 * len(scale.others), dtype=POINT), np.zeros(count + 2 * len(scale.others))
    slopes = np.zeros((3, len(theta) if len(gradient) else 0))
    by_theta, ridge_slopes, width_slopes = slopes[0], slopes[1], slopes[2]
    transform_slopes = np.empty((2, 2 * len(space.rules.baseline_units)))
    for slot in range(len(theta)):
        theta[slot] = space.theta[slot]
    jacobian = 0.0
    for index in range(len(axes)):
        log_stretch, by_position[index] = place(axes[index], coordinates[index], points[index])
        jacobian += log_stretch + math.log(axes[index]["spread"])
        theta[axes[index]["slot"]] = points[index]["value"]
    quantity, centre, width, log_bend, bend_slope = scale.centre, scale.centre, 1.0, 0.0, 0.0
    log_stretch, stretch_slope, passage = 0.0, 0.0, Passage(np.nan, theta[:0].copy(), transform_slopes)
    if scale.free:
        centre, width, passage = ridge(space, theta, transform_slopes, ridge_slopes, width_slopes)
        quantity, log_bend, bend_slope = _soft_clip(scale, centre + width * coordinates[-1])
        log_stretch, stretch_slope = _place_scale(scale.is_reliability, quantity, points[count - 1])
        by_position[count - 1] = stretch_slope
        jacobian += log_stretch + log_bend + math.log(width)
    factor, offset, _, _ = call_formula(scale.transform, (quantity, 0.0, theta, 0, transform_slopes[0]))
    theta[LOG_SCALE] = factor * quantity + offset
    if len(scale.others):
        _place_other_sizes(
            scale.others, theta, math.log(abs(factor)) - log_stretch, points[count:], transform_slopes[1]
        )
    prior = log_prior(space.prior, points, shares, by_position if len(gradient) else gradient) if prior_power else 0.0
    likelihood = 0.0
    log_scale, spent, sums = passage
    if likelihood_power and prior > -np.inf and len(spent) and abs(theta[LOG_SCALE] - log_scale) < _WITHIN_RANGE:
        likelihood = log_likelihood_after(
            space.rules, space.record, space.fleet, theta, log_scale, spent, sums, by_theta, by_theta
        )
    elif likelihood_power and prior > -np.inf:
        likelihood = log_likelihood(space.rules, space.record, space.fleet, theta, True, by_theta, theta[:0])
    outputs[LOG_PRIOR], outputs[LOG_JACOBIAN], outputs[LOG_LIKELIHOOD] = prior, jacobian, likelihood
    outputs[LOG_QUANTITY] = -math.exp(quantity) if scale.is_reliability else quantity
    outputs[RIDGE_CENTRE], outputs[RIDGE_WIDTH] = centre, width
    total = likelihood_power * likelihood + (prior_power * (prior + jacobian) if prior_power else 0.0)
    if len(gradient):
        by_theta *= likelihood_power
        if len(scale.others) and prior_power:
            share = _slopes_of_other_sizes(
                scale.others, theta, points[count:], prior_power * by_position[count:], transform_slopes[1], by_theta
            )
            by_position[count - 1] -= share / prior_power * stretch_slope
            for slot in range(1, len(space.rules.baseline_units)):
                by_theta[slot] += share * transform_slopes[0, 2 * slot] / factor
        for slot in range(1, len(space.rules.baseline_units)):
            by_theta[slot] += by_theta[LOG_SCALE] * (
                transform_slopes[0, 2 * slot] * quantity + transform_slopes[0, 2 * slot + 1]
            )
        if scale.free:
            by_quantity = by_theta[LOG_SCALE] * factor + prior_power * by_position[count - 1]
            by_ridge = by_quantity * math.exp(log_bend) + prior_power * bend_slope
            gradient[-1] = by_ridge * width
            for slot in range(len(theta)):
                by_theta[slot] += by_ridge * ridge_slopes[slot]
                by_theta[slot] += (gradient[-1] * coordinates[-1] + prior_power) * width_slopes[slot]
        for index in range(len(axes)):
            along = by_theta[axes[index]["slot"]] * points[index]["slope"] + prior_power * by_position[index]
            gradient[index] = along * axes[index]["spread"]
    return total if total < np.inf else -np.inf
