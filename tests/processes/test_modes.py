"""The likelihood of one failure mode, and what priors and model files say of each."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from tests import reference
from tests.command_line import assert_refused, facts
from tests.helpers import log_likelihood, panel, quiet, table

LOG = "system time event mode; A 4 failure seal; A 9 failure shaft; A 11 pm -; A 15 failure Seal; A 15 failure shaft;"
LOG += "A 21 failure shaft; B 6 failure shaft; B 10 end -"
HELD = {"shape": 2, "scale": 12, "rho": 0.5, "rho_pm": 0.2}


@pytest.mark.parametrize(("others", "rho"), [("minimal", 0), ("perfect", 1), ("ara-inf", 0.3)])
def test_a_mode_is_exposed_throughout_and_feels_the_other_repairs(others, rho):
    systems = [
        [(4, "failure"), (5, "other"), (2, "pm"), (4, "failure"), (0, "other"), (6, "end")],
        [(6, "other"), (4, "end")],
    ]
    effects = {"failure": (None, 0.5), "pm": (None, 0.2), "other": (None, rho)}
    expected = sum(reference.virtual_age(events, reference.weibull(2, 12), effects) for events in systems)
    model = br.RepairModel(pm="ara-inf", mode="SEAL", other_repairs=others)
    assert log_likelihood(table(LOG), model, **HELD, rho_other=rho) == pytest.approx(expected)


def test_failures_of_two_modes_at_once_each_see_the_state_before_both():
    record = table("time event mode; 5 failure seal; 5 failure shaft; 8 end -")
    expected = stats.weibull_min.logpdf(5, 2, scale=12) - (3 / 12) ** 2
    for mode in ("seal", "shaft"):
        model = br.RepairModel("perfect", mode=mode, other_repairs="perfect")
        assert log_likelihood(record, model, shape=2, scale=12) == pytest.approx(expected)


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 60), st.sampled_from("abc")), min_size=1, unique=True))
def test_constant_rates_need_only_each_modes_count_and_the_whole_time(rows):
    frame = pd.DataFrame(rows, columns=["time", "mode"]).sort_values("time").assign(event="failure")
    with quiet():
        record = br.read_history(frame)
    for mode, count in frame["mode"].value_counts().items():
        found = log_likelihood(record, br.RepairModel(baseline="exponential", mode=mode), rate=0.1)
        assert found == pytest.approx(count * np.log(0.1) - 0.1 * frame["time"].max())


def test_among_lives_another_mode_ends_the_unit_and_among_counts_it_adds_no_time():
    law, held = stats.weibull_min(2, scale=12), {"shape": 2, "scale": 12}
    lives = table("time mode; 4 seal; 9 shaft; 11 suspended; 13 seal")
    expected = law.logpdf([4, 13]).sum() + law.logsf([9, 11]).sum()
    assert log_likelihood(lives, br.RepairModel(mode="seal"), **held) == pytest.approx(expected)
    counts = table("start stop failures mode; 0 6 2 seal; 0 6 1 shaft; 6 12 3 shaft")
    assert (counts.exposure, counts.failures) == (12, 6)
    expected = stats.poisson.logpmf([2, 0], [0.25, 0.75]).sum()
    assert log_likelihood(counts, br.RepairModel(mode="seal"), **held) == pytest.approx(expected)


def test_priors_and_experts_speak_of_every_mode_or_of_one():
    experts = panel("A rho 0.1 0.4 shaft; B rho 0.3 0.8 shaft", "mode")
    with quiet():
        fits = br.fit_modes(
            table(LOG),
            br.RepairModel(pm="perfect"),
            {"shape": "uniform(1,3)", "shape[seal]": "uniform(4,5)"},
            fixed={"rho[seal]": 0.5},
            experts=experts,
            sampler="direct",
            draws=100,
            seed=1,
        ).fits
    assert fits["seal"].draws["shape"].between(4, 5).all()
    assert fits["shaft"].draws["shape"].between(1, 3).all()
    assert (fits["seal"].fixed, fits["seal"].expert_weights) == ({"rho": 0.5}, {})
    assert list(fits["shaft"].expert_weights["rho"]) == ["A", "B"]
    with pytest.raises(br.InputError, match="sael"):
        br.fit_modes(table(LOG), br.RepairModel(pm="perfect"), {"shape[sael]": "uniform(4,5)"})


def test_all_modes_hold_what_each_gives_alone_and_add_up():
    model = "--model {models}/compressor_modes.toml"
    every, trip = facts(f"mle {{compressors}} {model}"), facts(f"mle {{compressors}} {model} --mode trip")
    assert every["modes"]["trip"]["parameters"] == trip["parameters"]
    assert trip["parameters"]["rate"]["estimate"] == pytest.approx(trip["data"]["failures"] / (5 * 1460), rel=1e-5)
    assert every["log_likelihood"] == pytest.approx(sum(own["log_likelihood"] for own in every["modes"].values()))
    assert every["data"]["failures"] == sum(own["data"]["failures"] for own in every["modes"].values())
    assert "rho" not in every["modes"]["seal"]["parameters"]


def test_a_rare_mode_says_that_it_rests_on_its_prior():
    record = table("time mode; 4 seal; 9 shaft; 15 shaft; 21 shaft")
    with pytest.warns(br.BayesrelWarning) as caught:
        br.fit(record, br.RepairModel("minimal", mode="seal"), sampler="direct", draws=50, seed=1)
    assert "mode-rests-on-prior" in [each.message.code for each in caught]


def test_modes_that_may_be_one_are_doubted():
    with pytest.warns(br.BayesrelWarning) as caught:
        br.mle(table("time mode; 4 seal; 9 Seals.; 15 seal; 21 shaft"), br.RepairModel("perfect", mode="seal"))
    assert "'Seals.', 'seal' are kept apart" in " ".join(str(each.message) for each in caught)


def test_slips_are_refused_with_the_remedy(tmp_path):
    pd.DataFrame({"time": range(1, 301), "cause": [f"note {n}" for n in range(300)]}).to_csv(
        tmp_path / "a.csv", index=False
    )
    assert_refused("fit {at}/a.csv --modes", "groups them into a few modes", at=tmp_path)
    (tmp_path / "b.csv").write_text("time,event,mode\n3,failure,seal\n5,failure,\n")
    assert_refused("fit {at}/b.csv --mode seal", "line 3", at=tmp_path)
    assert_refused("fit {compressors} --mode sael", "seal")
    assert_refused("fit {compressors} --mode seal --modes", "not both")
    assert_refused("fit {compressors} --other-repairs perfect", "needs modes")
    assert_refused("fit {pump} --modes", "no column that says what failed")
    assert_refused("forecast {compressors} --mode seal --other-repairs perfect --horizon 9 --sampler direct", "--modes")
