"""Every command takes every kind of record, or says why it cannot."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayesrel as br
from tests.command_line import assert_refused, facts
from tests.distributions.helpers import PLAIN
from tests.helpers import log_likelihood, quiet

QUICK = "--sampler direct --draws 200 --seed 1"
KINDS = {
    "lives": "{fan_lives}",
    "counts": "{ten_pumps} --baseline exponential --fleet",
    "one mode": "{compressors} --mode seal",
    "all modes": "{compressors} --modes",
    "changing load": "{compressors} --covariate load",
}
each_kind = pytest.mark.parametrize("record", KINDS.values(), ids=KINDS)


def parts(found):
    return list(found["modes"].values()) if "modes" in found else [found]


@pytest.mark.parametrize(
    "record",
    [pytest.param(own, id=kind, marks=[] if kind == "lives" else pytest.mark.slow) for kind, own in KINDS.items()],
)
@pytest.mark.slow
def test_a_saved_fit_gives_the_same_figures_in_its_report(record, tmp_path):
    first = facts(f"fit {record} {QUICK} --out {{at}}/fit.nc", at=tmp_path)
    again = facts("report {at}/fit.nc --horizon 100 --report {at}/fit.html", at=tmp_path)
    assert [own["parameters"] for own in parts(again)] == [own["parameters"] for own in parts(first)]
    # A saved fit keeps no column of modes that its model does not use.
    kept = first["data"] | ({"modes": []} if "--covariate" in record else {})
    assert (again["data"], again["dic"]) == (kept, pytest.approx(first["dic"]))
    assert again["forecast"]["fleet"]["expected_failures"] > 0
    assert (tmp_path / "fit.html").read_text("utf-8").count("<img") > 2


@pytest.mark.slow
@each_kind
def test_the_two_samplers_agree(record):
    by_sampler = [parts(facts(f"fit {record} --sampler {sampler} --seed 1")) for sampler in ("nuts", "direct")]
    for first, second in zip(*by_sampler, strict=True):
        for name in first["parameters"].keys() & {"shape", "rho", "fleet_sd", "coefficient[load]"}:
            one, other = first["parameters"][name], second["parameters"][name]
            assert abs(one["mean"] - other["mean"]) < 4.5 * one["sd"] * np.sqrt(1 / one["ess"] + 1 / other["ess"])


@pytest.mark.slow
@each_kind
def test_checks_and_comparisons_run(record):
    assert all(0 < own["p_overall"] <= 1 for own in parts(facts(f"gof {record} --replicates 99 --seed 1")))
    for own in parts(facts(f"compare {record.replace('--baseline exponential', '')} --baseline weibull,gamma {QUICK}")):
        assert sum(model["probability"] for model in own["models"].values()) == pytest.approx(1)


@pytest.mark.slow
def test_the_report_ranks_modes_by_cost_and_says_which_pm_can_help(tmp_path):
    options = "--model {models}/compressor_modes.toml --pm perfect --failure-cost seal=9 --failure-cost 2 --pm-cost 1"
    found = facts(f"report {{compressors}} {options} {QUICK} --report {{at}}/modes.html", at=tmp_path)
    modes = found["forecast"]["modes"]
    assert max(modes, key=lambda mode: modes[mode]["expected_cost"]) == "seal"
    assert modes["trip"]["probability_of_wear"] == 0 < 0.95 < modes["seal"]["probability_of_wear"]
    assert found["plan"]["saving"] > 0


@pytest.mark.parametrize(("name", "options"), [("fan_lives", ""), ("compressors", "--mode seal --covariate load")])
def test_batches_fit_each_class_as_it_would_be_alone(name, options, tmp_path):
    frame = pd.read_csv(br.datasets.path(name))
    frame["site"] = np.where(frame["system"] < "K4" if "system" in frame else frame.index % 2, "north", "south")
    frame.to_csv(tmp_path / "sites.csv", index=False)
    both = facts(f"fit {{at}}/sites.csv --by site --workers 1 {options} {QUICK}", at=tmp_path)["classes"]["north"]
    frame.query("site == 'north'").to_csv(tmp_path / "north.csv", index=False)
    alone = facts(f"fit {{at}}/north.csv {options} {QUICK}", at=tmp_path)
    assert [both["data"][key] for key in ("failures", "exposure")] == [
        alone["data"][key] for key in ("failures", "exposure")
    ]
    shape = alone["parameters"]["shape"]
    assert abs(both["parameters"]["shape"]["mean"] - shape["mean"]) < 4.5 * shape["sd"] * np.sqrt(2 / shape["ess"])


@pytest.mark.parametrize(
    ("name", "settings", "values"),
    [
        ("fan_lives", {}, {"shape": 2, "scale": 3e4}),
        ("ten_pumps", {"baseline": "exponential", "fleet": True}, {"rate": 0.5, "fleet_sd": 1}),
        (
            "compressors",
            {"mode": "seal", "other_repairs": "ara1"},
            {"shape": 2, "scale": 500, "rho": 0.8, "rho_other": 0.1},
        ),
        ("compressors", {"covariates": "load"}, {"shape": 2, "scale": 300, "rho": 0.8, "coefficient[load]": 1.5}),
    ],
)
def test_each_is_a_pymc_distribution(name, settings, values):
    record, model = br.datasets.load(name), br.RepairModel(**settings)
    with pm.Model() as own, quiet():
        process = br.RepairProcess("record", record, model, **values)
        assert own.logp().eval(mode=PLAIN) == pytest.approx(log_likelihood(record, model, **values))
    drawn = pm.draw(process, random_seed=1, mode=PLAIN)
    assert np.isfinite(pm.logp(process, drawn).eval(mode=PLAIN)).all()


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("trend {fan_lives}", "table of lives"),
        ("trend {ten_pumps}", "table of counts"),
        ("simulate {compressors} --modes", "one mode at a time"),
        ("fit {compressors} --modes --by system", "mode"),
        ("fit {fan_lives} --b-life 100", "percentage"),
    ],
)
def test_what_has_no_meaning_is_refused(command, reason):
    assert_refused(command, reason)


def test_any_column_can_be_named_as_the_modes(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,what broke\n10,seal\n25,shaft\n31,seal\n")
    found = facts("fit {path} --column 'mode=what broke' --mode seal --show-priors", path=path)
    assert found["data"]["failures"] == 2
