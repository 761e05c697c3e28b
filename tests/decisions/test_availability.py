import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.decisions.availability._interval_availability import interval_draws
from bayesrel.decisions.availability._overhaul import overhaul_times, rate_curves
from bayesrel.processes.availability._likelihood import AvailabilityLikelihood, AvailabilityModel
from tests.command_line import assert_refused, facts, run
from tests.helpers import SIGMAS, assert_chance, assert_mean, panel, quiet

RNG = np.random.default_rng(4)
CYCLES = pd.DataFrame(
    {
        "period": np.repeat([1, 2], 20),
        "uptime": RNG.exponential(np.repeat([2.5, 1.2], 20)),
        "repair_time": RNG.exponential(0.1, 40),
    }
)
FIRST = CYCLES.head(20)


def availability(*arguments, sampler="direct", **options):
    with quiet():
        return br.availability(*arguments, sampler=sampler, seed=1, **options)


@pytest.mark.parametrize("sampler", ["nuts", "direct"])
def test_gamma_priors_give_gamma_posteriors(sampler):
    fit = availability(FIRST, {"rate": "gamma(4,10)", "repair_rate": "jeffreys"}, sampler=sampler).periods["1"]
    assert fit.diagnostics.converged
    assert_mean(fit, "rate", 24 / (10 + FIRST["uptime"].sum()))
    assert_mean(fit, "repair_rate", 20 / FIRST["repair_time"].sum())
    draws = fit.draws
    assert draws["availability"].to_numpy() == pytest.approx(
        draws["repair_rate"] / (draws["rate"] + draws["repair_rate"])
    )


def test_weights_follow_each_experts_evidence_and_can_be_carried():
    experts = panel("A rate 0.3 0.5 lognormal; B rate 0.5 1.0 lognormal", "family")
    laws = [
        stats.lognorm(np.log(high / low) / 2 / stats.norm.ppf(0.95), scale=np.sqrt(low * high))
        for low, high in ((0.3, 0.5), (0.5, 1))
    ]
    rates = np.linspace(0.01, 4, 4000)
    evidence = np.array(
        [
            [(law.pdf(rates) * rates**20 * np.exp(-rates * total)).sum() for law in laws]
            for total in CYCLES.groupby("period")["uptime"].sum()
        ]
    )
    for carry, second in ((False, evidence[1]), (True, evidence.prod(axis=0))):
        periods = availability(CYCLES, experts=experts, carry_weights=carry).periods
        assert_chance(periods["1"].expert_weights["rate"]["A"], evidence[0, 0] / evidence[0].sum(), 4000)
        assert_chance(periods["2"].expert_weights["rate"]["A"], second[0] / second.sum(), 1000)


def test_a_panel_speaks_anew_each_period():
    experts = panel("A rate 0.1 0.2 1; A rate 3 4 2; M repair_rate 8 12", "period")
    priors = {period: fit.priors for period, fit in availability(CYCLES, experts=experts).periods.items()}
    assert [priors[period].at["rate", "high"] for period in "12"] == pytest.approx([0.2, 4], rel=1e-4)
    assert [priors[period].at["repair_rate", "source"] for period in "12"] == ["expert M"] * 2


def test_an_opinion_on_one_period_joins_the_general_ones():
    experts = panel("A rate 0.2 0.6; B rate 0.3 0.9; C rate 1 2 2; A rate 0.5 1 2", "period")
    first, second = (fit.priors.loc["rate"] for fit in availability(CYCLES, experts=experts).periods.values())
    assert (first["weight"].tolist(), second["weight"].tolist()) == ([0.5, 0.5], [1 / 3] * 3)
    assert second.set_index("source").at["expert A", "low"] == pytest.approx(0.5)


@given(st.lists(st.floats(0.01, 0.2), min_size=2, max_size=8))
def test_an_overhaul_plan_is_never_in_the_past_or_below_zero(rates):
    times, availabilities = overhaul_times(np.array([rates]), np.full((1, len(rates)), 0.5), 0.04)
    assert (times >= np.arange(len(rates))).all()
    assert ((availabilities >= 0) & (availabilities < 1)).all()


def test_the_likelihoods_are_those_of_scipy():
    frame, theta = br.read_cycles(FIRST), np.array([0.4, 9.0, 0.7])
    uptimes = stats.expon.logpdf(FIRST["uptime"], scale=2.5).sum()
    repairs = stats.lognorm(0.7, scale=np.exp(-(0.7**2) / 2) / 9).logpdf(FIRST["repair_time"]).sum()
    assert AvailabilityLikelihood(frame, AvailabilityModel("lognormal"))(theta) == pytest.approx(uptimes + repairs)

    def density(share):
        one = br.read_cycles(pd.DataFrame({"availability": [share]}))
        return np.exp(AvailabilityLikelihood(one, AvailabilityModel())(np.array([0.4, 2.0, 0])))

    # The availability is below z when uptime (1 - z) / z is below the repair time.
    assert integrate.fixed_quad(np.vectorize(density), 0, 0.8, n=20)[0] == pytest.approx(
        0.4 * 0.8 / (0.4 * 0.8 + 2 * 0.2)
    )


def test_availabilities_alone_give_only_the_ratio():
    shares = pd.DataFrame({"availability": CYCLES["uptime"] / (CYCLES["uptime"] + CYCLES["repair_time"])})
    result = availability(shares)
    logs = np.log(result.periods["1"].draws)
    assert (logs["rate"] - logs["repair_rate"]).std() < 0.2 * logs["rate"].std()
    assert any("only the ratio" in str(warning) for warning in result.warnings)
    with pytest.raises(br.InputError, match="improper"):
        availability(shares, {"rate": "jeffreys", "repair_rate": "jeffreys"})
    with pytest.raises(br.InputError, match="needs the rates themselves"):
        availability(shares, overhaul_duration=8, period_length=52, maker_rate=0.3, maker_repair_rate=10)


def test_the_time_course_and_the_f_test():
    result = availability(CYCLES)
    course, draws = result.time_course.query("period == '1'"), result.periods["1"].draws
    total = (draws["rate"] + draws["repair_rate"]).to_numpy()
    exact = 1 + draws["rate"].to_numpy() / total * np.expm1(-total * course[["time"]].to_numpy())
    assert np.abs(course["availability"] - exact.mean(axis=1)).max() < SIGMAS * draws["availability"].std() / np.sqrt(
        1000
    )
    before, after = CYCLES.groupby("period")["uptime"].mean()
    assert result.changes.iloc[0]["p_value"] == pytest.approx(2 * stats.f(40, 40).cdf(after / before))


def test_log_normal_repairs_settle_at_the_long_run_availability():
    result = availability(FIRST, fixed={"repair_log_sd": 0.4}, repair_law="lognormal")
    assert result.time_course["availability"].iloc[-1] == pytest.approx(
        result.summary().at["1", "availability"], abs=0.002
    )


def test_the_reference_overhaul_plan():
    """From an independent calculation, for periods of 52 and an overhaul of 8."""
    rates = np.array([[0.40, 0.41, 0.43, 0.45, 0.48, 0.50, 0.53, 0.58, 0.61, 0.64]])
    repair_rates = np.array([[10, 10.6, 11.2, 12.6, 11.2, 12.3, 11.9, 12.5, 13, 12.1]])
    times, availabilities = (values[0, [0, 1, 4, 7, 9]] for values in overhaul_times(rates, repair_rates, 8 / 52))
    assert 52 * times == pytest.approx([np.inf, 918.8, 494.7, 554.7, 546.3], abs=0.06)
    assert availabilities == pytest.approx([0.96, 0.94559, 0.93868, 0.94165, 0.94174], abs=6e-6)


def test_a_falling_rate_means_never_and_a_soaring_one_now():
    times = overhaul_times(np.array([[0.4, 0.35, 0.3], [0.4, 0.4, 5.0]]), np.full((2, 3), 10.0), 0.1)[0]
    assert times[:, 2] == pytest.approx([np.inf, 2.0])


@given(st.floats(0, 2), st.floats(0.01, 2), st.floats(0.3, 3), st.integers(3, 10))
def test_the_rate_curve_recovers_its_own_kind(floor, rise, power, count):
    found = rate_curves((floor + rise * np.arange(count) ** power)[None])
    assert np.concatenate(found) == pytest.approx([floor, rise, power], abs=2e-3)


def test_the_command_plans_an_overhaul_with_bands(tmp_path):
    CYCLES.to_csv(tmp_path / "cycles.csv", index=False, sep=";", decimal=",")
    plan = "--overhaul-duration 8 --period-length 52 --maker-rate 0.3 --maker-repair-rate 10"
    found = facts(
        f"availability {{folder}}/cycles.csv {plan} --sampler direct --report {{folder}}/a.html", folder=tmp_path
    )
    assert (list(found["periods"]), found["overhaul"]["1"]["overhaul_at"]) == (["1", "2"], None)
    coming = found["overhaul"]["3"]
    assert coming["overhaul_at_low"] <= coming["overhaul_at"] == pytest.approx(104 + coming["time_left"])
    assert "Overhaul plan" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("uptime,repair_time\n3,-1\n", "", "line 2: a duration is negative"),
        ("uptime,repair_time\n3,1\n4,\n", "", "line 3: a duration is missing"),
        ("availability\n96\n", "", "line 2: the availability is not a share"),
        ("uptime (d),repair_time (h)\n3,1\n", "", "Put both in one unit"),
        ("uptime,repair_time\n3,1\n2,0\n", "--repair-law lognormal", "line 3: a log-normal repair"),
        ("uptime,repair_time\n3,1\n", "--overhaul-duration 8", "needs --period-length"),
        ("uptime,repair_time\n3,1\n", "--carry-weights", "Give --experts"),
        ("uptime,repair_time\n3,1\n", "--prior shape=gamma(1,1)", "has no shape"),
        ("uptime,repair_time\n3,1\n", "--repair-law exponential,weibull", "--repair-law is 'weibull'"),
        ("uptime,repair_time\n3,1\n", "--horizon 9 --target 95", "For 95%, give 0.95"),
        ("uptime,repair_time\n3,1\n", "--horizon 0", "--horizon is 0"),
        ("uptime,repair_time\n3,1\n", "--period year", "--period is for dated work orders"),
        ("uptime,repair_time\n3,1\n", "--out {folder}/nowhere/fit.nc", "Cannot write"),
        ("availability\n0.9\n", "--horizon 9", "needs the rates themselves"),
    ],
)
def test_bad_input_is_refused(tmp_path, content, options, message):
    (tmp_path / "cycles.csv").write_text(content)
    assert_refused(f"availability {{folder}}/cycles.csv {options}", message, folder=tmp_path)


def takacs(rate, repair_rate, horizon, share):
    """P(up for at least that share): the repairs of the failures in so much running fit into the rest of the time."""
    failures = stats.poisson(rate * share * horizon)
    counts = np.arange(max(failures.ppf(1e-12), 1), failures.isf(1e-12) + 2)
    return failures.pmf(0) + failures.pmf(counts) @ special.gammainc(counts, repair_rate * (1 - share) * horizon)


@pytest.mark.parametrize(("rate", "horizon"), [(0.5, 1), (0.5, 52), (0.5, 400), (30, 100), (0.5, 2e6)])
def test_the_share_up_follows_takacs_law(rate, horizon):
    shares = interval_draws(np.array([[rate, 10.0, 0.0]]), horizon, np.random.default_rng(1))
    for share in np.quantile(shares, [0.02, 0.2, 0.5, 0.9]):
        assert_chance((shares >= share).mean(), takacs(rate, 10, horizon, share), len(shares))


@pytest.mark.parametrize("horizon", [10, 1000])
def test_the_share_up_under_log_normal_repairs_matches_every_cycle_simulated(horizon):
    rng, paths, spread = np.random.default_rng(2), 8000, 1.5
    shares = interval_draws(np.array([[0.5, 4.0, spread]]), horizon, rng)
    for share in np.quantile(shares, [0.03, 0.5, 0.9]):
        path = np.repeat(np.arange(paths), rng.poisson(0.5 * share * horizon, paths))
        down = np.bincount(path, rng.lognormal(-(spread**2) / 2, spread, len(path)) / 4, paths)
        assert_chance((down <= (1 - share) * horizon).mean(), (shares >= share).mean(), paths / 1.2)


def test_the_chance_of_a_target_averages_over_the_latest_posterior():
    priors = {"rate": "gamma(2,4)", "repair_rate": "gamma(2,0.2)"}
    up, down = CYCLES.tail(20)[["uptime", "repair_time"]].sum()
    rates, repair_rates = stats.gamma(22, scale=1 / (4 + up)), stats.gamma(22, scale=1 / (0.2 + down))
    # Mixed over gamma rates, the failures and the repairs that there is time for are negative binomial.
    failures, repairs = (stats.nbinom(22, 1 / (1 + law.mean() / 22 * t)) for law, t in ((rates, 27), (repair_rates, 3)))
    counts = np.arange(400)
    ahead = availability(CYCLES, priors, horizon=30, target=0.9).interval_availability
    assert ahead["period"] == "2"
    assert_chance(ahead["probability"], failures.pmf(counts) @ repairs.sf(counts - 1), 3000)
    long_run = availability(CYCLES, priors, target=0.9).interval_availability
    assert_chance(long_run["probability"], stats.f(44, 44).cdf(repair_rates.mean() / rates.mean() / 9), 3000)


def test_a_horizon_falls_back_on_the_latest_period_with_durations():
    result = availability(pd.concat([FIRST, pd.DataFrame({"period": [2], "availability": [0.9]})]), horizon=5)
    assert result.interval_availability["period"] == "1"
    assert "horizon-from-earlier" in [warning.code for warning in result.warnings]


def test_repair_laws_are_compared_by_their_exact_evidence():
    cycles = CYCLES.assign(repair_time=np.random.default_rng(3).lognormal(-2.3, 0.4, 40))
    priors, fixed = {"rate": "gamma(2,4)", "repair_rate": "gamma(2,0.2)"}, {"repair_log_sd": 0.4}
    result = availability(cycles, priors, fixed=fixed, repair_law=["exponential", "log-normal"])
    rates, exact = np.linspace(0.5, 40, 4000)[:, None], {}
    for period, own in cycles.groupby("period"):
        laws = stats.expon(scale=1 / rates), stats.lognorm(0.4, scale=np.exp(-0.08) / rates)
        first, second = (law.pdf(own["repair_time"]).prod(axis=1) @ stats.gamma(2, scale=5).pdf(rates) for law in laws)
        exact[str(period)] = np.log(second / first).item()
    found = result.repair_laws_by_period["log_evidence"].unstack()
    assert (found["lognormal"] - found["exponential"]).to_dict() == pytest.approx(exact, abs=0.06)
    assert np.log(result.repair_laws.at["exponential", "bayes_factor"]) == pytest.approx(sum(exact.values()), abs=0.1)
    assert result.repair_laws.at["lognormal", "dic"] == pytest.approx(result.checks["dic"].sum())
    assert result.repair_law == "lognormal"
    assert "strongly favour the log-normal" in " ".join(result.findings)


def test_the_period_that_does_not_fit_is_named():
    clockwork = CYCLES.assign(uptime=np.where(CYCLES["period"] == 2, 2.0, CYCLES["uptime"]))
    assert "Perhaps not: in period 2, the durations do not follow" in availability(clockwork).findings[-1]
    assert "no misfit" in availability(CYCLES).findings[-1]


@pytest.mark.slow
def test_each_period_is_checked_and_saved_under_a_safe_name(tmp_path):
    CYCLES.assign(period=np.repeat(["../a", "..:A"], 20)).to_csv(tmp_path / "cycles.csv", index=False)
    (tmp_path / "panel.csv").write_text("expert,quantity,low,high\nA,rate,0.3,0.5\nB,rate,0.5,1\n")
    command = "availability {folder}/cycles.csv --experts {folder}/panel.csv --sampler direct --out {folder}/fit.nc"
    periods = facts(command + " --horizon 9 --target 0.9 --report {folder}/a.html", folder=tmp_path)["periods"]
    assert sorted(path.name for path in tmp_path.glob("*.nc")) == ["fit-1-___a.nc", "fit-2-___A.nc"]
    for period, own in periods.items():
        saved = br.load(own["file"])
        assert saved.sample.likelihood.systems == (period,)
        assert (own["dic"]["dic"], own["p_values"]["trend"]) == pytest.approx(
            (br.dic(saved).dic, br.p_values(saved).trend)
        )
        first, second = (own["expert_fits"][name]["parameters"]["rate"]["mean"] for name in "AB")
        assert first < own["parameters"]["rate"]["mean"] + 0.02 < second + 0.04
    assert all(title in (tmp_path / "a.html").read_text() for title in ("Each expert alone", "Share of time up over 9"))


def test_a_periods_file_never_takes_the_place_of_an_input(tmp_path):
    CYCLES.to_csv(tmp_path / "fit-2", index=False)
    assert_refused("availability {folder}/fit-2 --out {folder}/fit", "fit-2 is also an input", folder=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["fit-2"]


@pytest.mark.slow
def test_the_terminal_shows_only_the_latest_of_many_periods(tmp_path):
    CYCLES.head(28).assign(period=np.repeat(np.arange(14), 2) + 7001).to_csv(tmp_path / "cycles.csv", index=False)
    command = "availability {folder}/cycles.csv --sampler direct --draws 200 --seed 1 --report {folder}/a.html"
    shown = run(command, folder=tmp_path).stdout.partition("F tests")[0]
    assert ("7002" in shown, "7003" in shown, "latest 12 of 14" in shown) == (False, True, True)
    assert "7002" in (tmp_path / "a.html").read_text()
