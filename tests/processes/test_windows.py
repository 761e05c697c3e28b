import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from tests import reference
from tests.command_line import facts
from tests.helpers import (
    SIGMAS,
    assert_chance,
    finite_differences,
    fit,
    history,
    log_likelihood,
    posterior,
    quiet,
    theta,
)

WINDOW = br.History.from_times([35, 80, 95, 190, 230], end=300)
(EVENTS,) = reference.gaps_of(WINDOW)
WEIBULL = {"shape": 2.45, "scale": 1}
SYSTEMS = 4000


def late(age, count=""):
    return history(f"A {age} start {count};" + ";".join(f"A {age + t} {e}" for _, t, e in WINDOW.to_frame().values))


def given_age(age, shape, rho, memory=None):
    return np.exp(reference.virtual_age(EVENTS, reference.weibull(shape, 100), {"failure": (memory, rho)}, age))


@pytest.mark.parametrize("shape", [0.5, 1, 2.5, 6])
def test_stationary_renewal_matches_its_closed_form(shape):
    life, gaps = stats.weibull_min(shape, scale=100), WINDOW.intervals.length
    expected = life.logsf(gaps[[0, -1]]).sum() - np.log(life.mean()) + life.logpdf(gaps[1:-1]).sum()
    assert log_likelihood(
        WINDOW, br.RepairModel("perfect", start="stationary"), shape=shape, scale=100
    ) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("rho", [0.001, 0.02, 0.3, 0.8, 0.999])
@pytest.mark.parametrize("shape", [0.6, 1.3, 4.5])
def test_stationary_ara_matches_the_inverted_transform(shape, rho):
    # The scale is set so that the long-run mean gap is near the record's own.
    scale = 60 / br.AgeLaw(shape, rho).mean_gap
    logs, density = br.AgeLaw(shape, rho)._table  # noqa: SLF001
    at_failure, baseline = scale * np.exp(logs / shape), reference.weibull(shape, scale)

    def averaged(ages, weights):
        return special.logsumexp(
            reference.virtual_age(EVENTS, baseline, {"failure": (None, rho)}, ages), b=weights / weights.sum()
        )

    values, law = {"shape": shape, "scale": scale, "rho": rho}, br.AgeLaw(shape, rho, scale)
    repaired = log_likelihood(WINDOW, br.RepairModel(start="stationary-repaired"), **values)
    assert repaired == pytest.approx(averaged((1 - rho) * at_failure, np.abs(density)), abs=5e-4)
    ages = np.geomspace((1 - rho) * at_failure[0], at_failure[-1], 20_000)
    weights = np.abs(law.age_survival((1 - rho) * ages) - law.age_survival(ages)) * ages
    assert log_likelihood(WINDOW, br.RepairModel(start="stationary"), **values) == pytest.approx(
        averaged(ages, weights), abs=5e-4
    )


@pytest.mark.parametrize(
    ("shape", "age", "count"),
    [(2.5, 150, 2), (2.5, 150, 1), (0.7, 400, 3), (6, 900, 9), (3, 4000, 45), (12, 5400, 60), (1.5, 150, 0)],
)
def test_known_age_and_count_with_gamma_lives_whose_sums_are_gamma(shape, age, count):
    life, gaps = stats.gamma(shape, scale=90 / shape), WINDOW.intervals.length
    first = life.pdf(age + gaps[0])
    if count:
        first = integrate.quad(
            lambda u: stats.gamma.pdf(u, count * shape, scale=90 / shape) * life.pdf(age - u + gaps[0]),
            0,
            age,
            limit=200,
        )[0]
    expected = np.log(first) + life.logpdf(gaps[1:-1]).sum() + life.logsf(gaps[-1])
    found = log_likelihood(late(age, count), br.RepairModel("perfect", "gamma"), shape=shape, mttf=90)
    assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("shape", "age"), [(0.5, 150), (0.7, 3000), (2.5, 10), (2.5, 150), (20, 500), (3, 1e5)])
def test_known_age_with_gamma_lives_whose_renewal_density_is_a_sum(shape, age):
    life, gaps, counts = stats.gamma(shape, scale=90 / shape), WINDOW.intervals.length, np.arange(1, 60 + age / 60)

    def renewed(u):
        return stats.gamma.pdf(u, counts * shape, scale=90 / shape).sum() * life.pdf(age - u + gaps[0])

    first = life.pdf(age + gaps[0]) + integrate.quad(renewed, max(age - 4000, 0), age, limit=200)[0]
    expected = np.log(first) + life.logpdf(gaps[1:-1]).sum() + life.logsf(gaps[-1])
    assert log_likelihood(late(age), br.RepairModel("perfect", "gamma"), shape=shape, mttf=90) == pytest.approx(
        expected, abs=2e-3
    )


def test_minimal_repair_with_a_count_and_a_gap_is_a_poisson_process():
    record, (hazard, cumulative) = (
        history("A 2 start 3; A 2.5 failure; A 3 end; A 4 start; A 4.2 failure; A 5 end"),
        reference.weibull(1.5, 1),
    )
    expected = stats.poisson.logpmf(3, cumulative(2)) + np.log(hazard(2.5) * hazard(4.2))
    expected -= cumulative(np.array([3, 5])).sum() - cumulative(np.array([2, 4])).sum()
    assert log_likelihood(record, "minimal", shape=1.5, scale=1) == pytest.approx(expected)


def test_first_ages_that_are_one_number():
    values = {"shape": 2.5, "scale": 100, "rho": 0.6}
    assert log_likelihood(late(150), "ara1", **values) == pytest.approx(np.log(given_age(60, 2.5, 0.6, 1)))
    assert log_likelihood(late(150), "ara-inf", **values, initial_age=40) == pytest.approx(
        np.log(given_age(40, 2.5, 0.6))
    )
    assert br.prior_table(late(150)).at["initial_age", "law"] == "uniform(0, 150)"
    with pytest.raises(br.InputError, match="between 0 and 150"):
        br.mle(late(150), fixed={"initial_age": 200})


def cut_windows(repair, baseline, values, opens, length, *, counted=False, gap=None):
    """Systems simulated from new, seen only from `opens`; or, if that is None, from their fortieth failure."""
    stop = {"failures": 80} if opens is None else {"horizon": opens + length}
    frame = br.simulate(br.RepairModel(repair, baseline), fixed=values, systems=SYSTEMS, **stop, seed=1).to_frame()
    failures, systems = frame[frame["event"] == "failure"], frame["system"].unique()
    opening = (
        failures.groupby("system", sort=False).nth(39)["time"].to_numpy() if opens is None else np.full(SYSTEMS, opens)
    )
    since = failures["time"] - failures["system"].map(dict(zip(systems, opening, strict=True)))
    seen = (since > 0) & (since < length) & ~since.between(*gap or (-1, -1))
    earlier = (since <= 0).groupby(failures["system"]).sum().reindex(systems, fill_value=0).to_numpy()
    marks = [(0, "start"), (length, "end"), *zip(gap or (), ("end", "start"), strict=False)]
    rows = [pd.DataFrame({"system": systems, "time": opening + at, "event": event}) for at, event in marks]
    rows[0]["earlier_failures"] = earlier if counted else np.nan
    return br.read_history(pd.concat([*rows, failures[seen]], ignore_index=True)), earlier


CUTS = [
    ("minimal", "weibull", "known-age", WEIBULL, 1.2, {}),
    ("minimal", "weibull", "known-age", WEIBULL, 1.2, {"counted": True}),
    ("minimal", "weibull", "known-age", WEIBULL, 1.2, {"gap": (0.2, 0.4)}),
    ("perfect", "weibull", "known-age", WEIBULL, 1.2, {}),
    ("perfect", "weibull", "known-age", WEIBULL, 1.2, {"counted": True}),
    ("perfect", "weibull", "known-age", {"shape": 0.7, "scale": 1}, 2.0, {}),
    ("bp", "weibull", "known-age", WEIBULL | {"p_perfect": 0.3}, 1.8, {}),
    ("perfect", "weibull", "stationary", WEIBULL, 15.0, {}),
    ("bp", "weibull", "stationary", WEIBULL | {"p_perfect": 0.3}, 15.0, {}),
    ("bp", "log-linear", "stationary", {"rate": 0.3, "growth": 2, "p_perfect": 0.4}, 15.0, {}),
    ("ara-inf", "weibull", "stationary", WEIBULL | {"rho": 0.3}, 15.0, {}),
    ("ara-inf", "weibull", "stationary-repaired", WEIBULL | {"rho": 0.3}, None, {}),
    ("ara-inf", "gamma", "stationary", {"shape": 4, "scale": 0.25, "rho": 0.5}, 15.0, {}),
    ("ara-inf", "log-linear", "stationary", {"rate": 0.3, "growth": 2, "rho": 0.3}, 15.0, {}),
]


@pytest.mark.parametrize(("repair", "baseline", "start", "values", "opens", "options"), CUTS)
@pytest.mark.slow
def test_a_window_cut_from_systems_run_from_new(repair, baseline, start, values, opens, options):
    """The chance of no failure matches the density, and the score averages zero."""
    model, length = br.RepairModel(repair, baseline, start=start), 0.6
    record, earlier = cut_windows(repair, baseline, values, opens, length, **options)
    likelihood = RepairLikelihood(record, model)
    at = theta(likelihood, values)
    spared = np.bincount(record.intervals.system, record.intervals.action == 0) == 0
    spared &= (earlier == 1) | (not options.get("counted"))
    assert_chance(spared.mean(), np.exp(likelihood.by_system(at[None])[0][spared][0]), SYSTEMS)
    nudges = 1e-5 * np.eye(len(at))
    scores = (likelihood.by_system(at + nudges) - likelihood.by_system(at - nudges)) / 2e-5
    assert (np.abs(scores.mean(axis=1)) <= SIGMAS * stats.sem(scores, axis=1)).all()
    gradient = np.zeros(len(at))
    likelihood(at, gradient)
    assert gradient / SYSTEMS == pytest.approx(scores.mean(axis=1), abs=1e-4)


@pytest.mark.parametrize(
    ("repair", "start"), [("ara1", "known-age"), ("ara-inf", "unknown-age"), ("bp", "unknown-age")]
)
def test_a_window_that_opens_at_a_repair_of_known_virtual_age(repair, start):
    """Cut after the first failure, the rest has the density of the whole over that of the first."""
    effect = {"p_perfect": 0.0} if repair == "bp" else {"rho": 0.4}
    whole = br.simulate(repair, fixed=WEIBULL | effect, failures=6, seed=1)
    first, frame = whole.intervals.time[0], whole.to_frame()
    frame.loc[0, "event"] = "start"
    age = {} if start == "known-age" else {"initial_age": first * (1 - effect.get("rho", 0))}
    found = log_likelihood(br.read_history(frame), br.RepairModel(repair, start=start), **WEIBULL, **effect, **age)
    assert found == pytest.approx(
        log_likelihood(whole, repair, **WEIBULL, **effect) - stats.weibull_min.logpdf(first, 2.45)
    )


def test_treating_a_cut_window_as_new_fails_the_same_check():
    values = WEIBULL | {"rho": 0.3}
    likelihood, gradient = (
        RepairLikelihood(cut_windows("ara-inf", "weibull", values, 15.0, 0.6)[0], br.RepairModel(start="new")),
        np.zeros(3),
    )
    likelihood(theta(likelihood, values), gradient)
    assert gradient[1] / SYSTEMS < -0.5


def test_the_simulator_opens_in_the_steady_state():
    values = WEIBULL | {"rho": 0.3}
    record = br.simulate(br.RepairModel(start="stationary"), fixed=values, systems=SYSTEMS, horizon=0.5, seed=1)
    counts = np.bincount(record.intervals.system, record.intervals.action == 0)
    assert abs(counts.mean() - 0.5 / br.AgeLaw(2.45, 0.3).mean_gap) < SIGMAS * stats.sem(counts)


def test_initial_ages_may_be_one_a_system_and_come_from_experts():
    record, model = (
        history("A 3 failure; A 9 end; B 4 failure; B 6 failure"),
        br.RepairModel("ara2", start="unknown-age", initial_age="per-system"),
    )
    density = posterior(record, model).density()
    point = np.array([0.3, -0.2, 0.5, -0.4, 0.1])
    assert density(point)[1] == pytest.approx(finite_differences(lambda p: density(p)[0], point), rel=1e-5)
    experts = pd.DataFrame({"expert": ["A", "B"], "quantity": "initial_age", "low": [1, 4], "high": [5, 12]})
    fitted = fit(record, model, experts=experts)
    assert "initial-age-from-prior" not in [warning.code for warning in fitted.warnings]
    assert {"initial_age[A]", "initial_age[B]"} <= set(fitted.summary().index)
    assert fitted.diagnostics.converged


def test_a_stationary_posterior_matches_quadrature():
    model, priors = (
        br.RepairModel("perfect", start="stationary"),
        {"shape": "uniform(0.7,5)", "scale": "uniform(20,200)"},
    )
    shape, scale = reference.midpoints(0.7, 5, 200)[:, None], reference.midpoints(20, 200, 200)
    life, gaps = stats.weibull_min(shape, scale=scale), WINDOW.intervals.length
    grid = reference.Grid(
        life.logsf(gaps[0]) + life.logsf(gaps[-1]) - np.log(life.mean()) + sum(map(life.logpdf, gaps[1:-1]))
    )
    row = fit(WINDOW, model, priors).summary().loc["shape"]
    assert abs(row["mean"] - grid.mean(shape)) < SIGMAS * row["sd"] / np.sqrt(row["ess"])


@pytest.mark.parametrize(
    ("record", "settings", "message"),
    [
        ("A 1 failure; A 2 end; A 3 start; A 5 end", {"repair": "perfect"}, "Each window starts afresh"),
        ("A 3 start; A 5 end", {"repair": "qr"}, "the pace is 1 when each window opens"),
        ("A 3 start 2; A 5 end", {"repair": "ara1"}, "earlier_failures is not used"),
        ("A 3 pm; A 5 end", {"pm": "ara1", "start": "stationary"}, "no PM before the record"),
    ],
)
def test_what_a_start_assumes_is_said(record, settings, message):
    (warning,) = RepairLikelihood(history(record), br.RepairModel(**settings)).warnings
    assert message in str(warning)


def test_a_young_system_does_not_cap_the_age_of_the_old():
    laws = br.prior_table(history("A 3 start; A 5 end; B 400 start; B 450 end"))["law"]
    assert (laws["initial_age[A]"], laws["initial_age[B]"]) == ("uniform(0, 3)", "uniform(0, 400)")
    with quiet():
        assert list(br.prior_table(late(150), br.RepairModel("qr", "exponential")).index) == ["pace", "rate"]


def test_starts_that_the_record_cannot_support_are_refused():
    with pytest.raises(br.InputError, match="Add a start row"):
        br.mle(WINDOW, br.RepairModel(start="known-age"))
    with pytest.raises(br.InputError, match="no steady state"):
        br.mle(WINDOW, br.RepairModel(start="stationary"), fixed={"rho": 0})
    with pytest.raises(br.InputError, match=r"use start=.stationary."):
        br.mle(late(9000, 61), "perfect")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["--model perfect", "--model ara1 --baseline gamma", "--model bp --start stationary", "--model qr"]
)
def test_late_starts_go_through_every_command(tmp_path, options):
    with quiet():
        record = br.simulate(
            "ara1",
            fixed={"shape": 3, "scale": 1, "rho": 0.9},
            like=history("A 2 start; A 9 end; B 1 start; B 4 end; B 5 start; B 8 end"),
            seed=1,
        )
    assert record.intervals.window_age.tolist() == [2, 1, 5]
    record.to_frame().to_csv(path := tmp_path / "late.csv", index=False)
    fitted, best = (
        facts(f"fit {path} {options} --sampler direct --draws 300 --seed 1"),
        facts(f"mle {path} {options}"),
    )
    assert 0.02 < fitted["p_values"]["residuals"] < 1
    assert -2 * best["log_likelihood"] < fitted["dic"]["mean_deviance"]
    assert len(facts(f"gof {path} {options} --replicates 19 --seed 1")["residuals"]) == record.failures + 3
