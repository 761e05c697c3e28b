import numpy as np
import pytest
from scipy import special

import bayesrel as br
from bayesrel.assessment import _candidates, _compare
from tests.command_line import assert_refused, facts, run
from tests.helpers import SIGMAS, fit, panel, quiet

PUMP = br.datasets.load("pump")
CONSTANT = br.RepairModel(baseline="exponential")
GAMMAS = {"low": (2, 400), "right": (6, 120), "vague": (0.5, 1)}


def conjugate_evidence(shape, rate, failures, exposure):
    return (
        special.gammaln(shape + failures)
        - special.gammaln(shape)
        + shape * np.log(rate)
        - (shape + failures) * np.log(rate + exposure)
    )


def compare(fits):
    with quiet():
        return br.compare(fits)


def test_evidence_bayes_factors_and_probabilities_match_closed_forms():
    found = compare({name: fit(PUMP, CONSTANT, {"rate": f"gamma({a},{b})"}) for name, (a, b) in GAMMAS.items()})
    table, exact = found.table, np.array([conjugate_evidence(*GAMMAS[name], 6, 129) for name in found.table.index])
    assert list(table.index) == ["right", "vague", "low"]
    assert (np.abs(table["log_evidence"] - exact) < SIGMAS * table["log_evidence_se"]).all()
    assert table["log_evidence_se"].max() < 0.01
    assert table["bayes_factor"].to_numpy() == pytest.approx(np.exp(exact[0] - exact), rel=0.05)
    assert table["probability"].to_numpy() == pytest.approx(special.softmax(exact), rel=0.05)
    assert found.findings[0].startswith("The data moderately favour right")
    assert found.loo_unit == "stretch"


@pytest.mark.slow
def test_the_standard_error_of_the_evidence_is_honest():
    samples = [
        fit(PUMP, CONSTANT, {"rate": "gamma(2,50)"}, sampler="direct", draws=300, seed=s).sample.draws.importance
        for s in range(40)
    ]
    errors = [(sample.log_evidence - conjugate_evidence(2, 50, 6, 129)) / sample.log_evidence_se for sample in samples]
    assert abs(np.mean(np.square(errors)) - 1) < SIGMAS * np.sqrt(2 / 40)


def test_with_many_systems_loo_leaves_out_a_system():
    record = br.simulate(CONSTANT, fixed={"rate": 0.3}, systems=12, horizon=10, seed=1)
    found = compare(
        {name: fit(record, CONSTANT, {"rate": f"gamma(2,{name})"}, sampler="direct") for name in ("5", "9")}
    )
    own = np.bincount(record.intervals.system, record.intervals.action == 0)
    exact = conjugate_evidence(2, 5, own.sum(), 120) - conjugate_evidence(2, 5, own.sum() - own, 110)
    assert found.loo_unit == "system"
    assert found.table.at["5", "elpd"] == pytest.approx(exact.sum(), abs=0.1)
    assert found.findings[0].startswith("The data cannot tell these apart")


def test_loo_passes_on_a_high_pareto_k():
    record = br.History.from_times([*range(1, 9), 5000])
    with pytest.warns(br.ConvergenceWarning, match="Pareto k is above 0.7"):
        found = br.compare({name: fit(record, CONSTANT, {"rate": f"gamma(1,{name})"}) for name in "12"})
    assert "None of them fits well" in found.findings[-1]


def test_a_published_bayes_factor_of_ten_thousand_is_one_and_a_half():
    # Aircraft 7914 under the prior 1/(alpha shape); 1.5 is by quadrature.
    record, priors = br.datasets.load("aircon_7914"), {"alpha": "jeffreys", "shape": "jeffreys"}
    table = compare({name: fit(record, name, priors, sampler="direct") for name in ("bp", "ara-inf")}).table
    assert table.at["ara-inf", "bayes_factor"] == pytest.approx(1.5, abs=0.1)


def test_experts_compare_as_their_updated_weights_say():
    fitted = fit(PUMP, CONSTANT, experts=panel("A rate 0.01 0.05; B rate 0.03 0.2"), sampler="direct")
    assert compare(fitted.expert_fits).table.at["A", "probability"] == pytest.approx(
        fitted.expert_weights["rate"]["A"], abs=0.03
    )


def test_different_data_and_unshared_improper_priors_are_refused():
    plain = fit(PUMP, CONSTANT, sampler="direct")
    with pytest.raises(br.InputError, match="different data"):
        br.compare({"a": plain, "b": fit(br.History.from_times([18, 30], end=129), CONSTANT, sampler="direct")})
    with pytest.raises(br.InputError, match="do not share the improper prior on rate"):
        br.compare({"a": plain, "b": fit(PUMP, CONSTANT, {"rate": "jeffreys"}, sampler="direct")})
    with pytest.raises(br.InputError, match="two or more fits"):
        br.compare({"a": plain})


def test_each_model_takes_the_priors_that_concern_it():
    found = facts("compare {pump} --models minimal,bp --experts {pump_panel} --sampler direct --seed 1")
    assert found["models"]["bp"].keys() >= {"dic", "elpd", "log_evidence", "log_evidence_se", "probability"}
    assert sum(model["probability"] for model in found["models"].values()) == pytest.approx(1)


def test_each_expert_can_be_a_row():
    found = facts(
        "compare {uptimes} --models minimal --baseline exponential --experts {uptimes_experts} "
        "--each-expert --sampler direct --seed 1"
    )
    assert list(found["models"]) == ["expert A", "expert B", "no experts"]


@pytest.mark.parametrize(("module", "step"), [(_candidates, "sampled_fit"), (_compare, "dic")])
def test_a_model_that_breaks_does_not_lose_the_others(monkeypatch, module, step):
    working = getattr(module, step)

    def breaking(given, *more):
        if getattr(given, "sample", given).likelihood.model.repair == "perfect":
            raise FloatingPointError("overflow")
        return working(given, *more)

    monkeypatch.setattr(module, step, breaking)
    found = facts("compare {pump} --models minimal,perfect,ara1 --sampler direct --seed 1")
    assert (set(found["models"]), list(found["failed"])) == ({"minimal", "ara1"}, ["perfect"])
    assert any(warning.startswith("Left out perfect") for warning in found["warnings"])


def test_starts_compare_in_one_table_and_a_meaningless_one_is_left_out():
    result = run("compare {pump} --models minimal,perfect --start new,stationary --sampler direct --seed 1")
    assert result.exit_code == 0
    assert all(name in result.stdout for name in ("minimal, new", "perfect, new", "perfect, stationary"))
    assert "Left out minimal, stationary" in result.stderr


def test_a_count_that_only_some_models_can_use_is_left_out_of_all(tmp_path):
    (tmp_path / "late.csv").write_text("time,event,earlier_failures\n50,start,2\n60,failure,\n90,end,\n")
    found = facts("compare {late} --models minimal,ara1 --sampler direct --seed 1", late=tmp_path / "late.csv")
    assert len(found["models"]) == 2
    assert found["warnings"][0].startswith("earlier_failures is left out")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--models ara1", "only one model"),
        ("--models ara1,perfct", "Did you mean perfect"),
        ("--start new,stationery", "Did you mean stationary"),
        ("--models minimal,perfect --prior rho=beta(1,1)", "none of the models has rho"),
        ("--models minimal --baseline weibull,exponential --prior shape=jeffreys", "do not share the improper prior"),
        ("--models minimal,ara1 --start stationary", "no steady state"),
        ("--each-expert", "needs a panel"),
    ],
)
def test_bad_comparisons_are_refused(options, message):
    assert_refused("compare {pump} " + options, message)


def test_sensitivity_tells_a_prior_that_decides_from_one_that_does_not():
    leaning = br.sensitivity(fit(PUMP, "minimal", {"shape": "lognormal(0.25,0.15)"}))
    assert leaning.parameters.at["shape", "rests_on"] != "record"
    assert leaning.conclusions.at["it wears out", "rests_on_prior"]
    assert any("Whether it wears out rests on the prior" in line for line in leaning.findings)
    # Squaring a lognormal prior, as a density of the log, divides its spread by root two.
    doubled = fit(PUMP, "minimal", {"shape": f"lognormal(0.25,{0.15 / 2**0.5})"})
    assert leaning.conclusions.at["it wears out", "stronger_prior"] == pytest.approx(
        (doubled.draws["shape"] > 1).mean(), abs=0.012
    )
    flat = br.sensitivity(fit(PUMP, "minimal", {"shape": "jeffreys", "alpha": "jeffreys"}))
    assert flat.findings == ["Weakening or strengthening the priors changes little."]


def test_twins_count_once_and_a_prior_that_only_some_can_take_is_pointed_out():
    found = facts(
        "compare {pump} --models minimal,nhpp --baseline weibull,exponential --prior scale=between(20,40) "
        "--sampler direct --draws 300 --seed 1"
    )
    assert set(found["models"]) == {"minimal, weibull", "minimal, exponential"}
    assert found["warnings"][0].startswith("minimal, exponential has no scale")


def test_only_fits_can_be_assessed():
    for assess in (br.dic, br.p_values, br.sensitivity):
        with pytest.raises(br.InputError, match="needs the result of fit, not a History"):
            assess(PUMP)
