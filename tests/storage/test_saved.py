import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayesrel as br
from bayesrel._compat import load
from bayesrel.data.failures._history import span_of
from bayesrel.priors.laws._elicit import Bounds
from bayesrel.processes._posterior import Posterior
from bayesrel.processes.repair.likelihood import _posterior
from bayesrel.processes.repair.model import _covariates
from bayesrel.processes.repair.model._model import baseline_of
from tests.command_line import assert_refused, facts
from tests.helpers import fit, panel, quiet

SAVED = Path(__file__).parents[1] / "saved"
SINGLE_FITS = [file for file in sorted(SAVED.glob("*.nc")) if "modes" not in file.stem]
WITH_PRIORS = [file for file in SINGLE_FITS if "pymc" not in file.stem]


@pytest.fixture(scope="module")
def fitted():
    rows = pd.DataFrame(
        {
            "system": ["007"] * 4 + ["é/2"] * 3,
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 20, 45, 70, 5, 50, 90], "D"),
            "event": ["installed", "failure", "pm", "failure", "installed", "failure", "end"],
            "logged": pd.Timestamp("2021-01-01"),
            "kg/h": [1.125] * 4 + [3.5] * 3,
        }
    )
    model = br.RepairModel("ara1", pm="perfect", covariates="kg/h")
    experts = panel("A shape 1.2 2.5 3; B shape 2 4 1", "weight")
    return fit(br.read_history(rows, observed_to="2020-03-31"), model, {"rho": "beta(2,2)"}, experts=experts, draws=150)


@pytest.fixture
def path(fitted, tmp_path):
    fitted.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_fit_comes_back_whole(fitted, path):
    loaded = br.load(path)
    assert (loaded.history, loaded.model, loaded.seed, loaded.diagnostics) == (
        fitted.history,
        fitted.model,
        1,
        fitted.diagnostics,
    )
    assert loaded.summary().equals(fitted.summary())
    assert loaded.priors.equals(fitted.priors)
    assert (loaded.expert_weights, br.dic(loaded), br.p_values(loaded)) == (
        fitted.expert_weights,
        br.dic(fitted),
        br.p_values(fitted),
    )
    assert [(type(w), str(w)) for w in loaded.warnings] == [(type(w), str(w)) for w in fitted.warnings]
    assert span_of(loaded.history) == ("2020-01-01", "2020-03-31")
    with quiet():
        assert br.compare({"loaded": loaded, "fitted": fitted}).table["bayes_factor"].max() < 1.1


def test_the_as_of_date_and_the_retired_systems_are_saved(fitted, tmp_path):
    record = fitted.history
    record = replace(record, retired=("007",), calendar=replace(record.calendar, as_of=18_400 * 86_400.0))
    fit(record, "minimal", draws=20).save(tmp_path / "fit.nc")
    loaded = br.load(tmp_path / "fit.nc").history
    assert (loaded.retired, loaded.as_of) == (("007",), "2020-05-18")


def test_arviz_opens_it(fitted, path):
    data = load("arviz").from_netcdf(path)
    assert float(data["posterior"]["shape"].mean()) == pytest.approx(fitted.draws["shape"].mean())
    assert data["log_likelihood"]["gap"].shape == (4, 150, 6)


def test_a_later_change_of_coordinates_does_not_change_a_saved_fit(fitted, path, monkeypatch):
    monkeypatch.setattr(_posterior, "ONE_SD", [0.4, 0.45, 0.5])
    loaded = br.load(path)
    assert not np.allclose(loaded.sample.points, fitted.sample.points, atol=1e-3)
    assert loaded.sample.log_likelihood == pytest.approx(fitted.sample.log_likelihood)


@pytest.mark.parametrize("file", SINGLE_FITS, ids=lambda file: file.stem)
def test_files_of_every_format_and_arviz_open(file):
    loaded = br.load(file)
    with xr.open_dataset(file, group="log_likelihood", engine="h5netcdf") as group:
        (pointwise,) = group.data_vars.values()
        assert loaded.sample.log_likelihood == pytest.approx(pointwise.to_numpy().sum(axis=-1).ravel())
    # Each period of availability has a seed of its own, drawn from the 7.
    assert loaded.seed == (2095222114 if "availability" in file.stem else 7)
    if "correlated" in file.stem:
        assert list(loaded.priors.loc["shape", ["source"]]) == ["experts"]
    elif "doubted" in file.stem:
        assert [*map(list, loaded.expert_weights.values()), list(loaded.doubt)] == [["A"], ["B"], ["mttf", "b10"]]
    elif file in WITH_PRIORS:
        assert {tuple(weights) for weights in loaded.expert_weights.values()} == {("A", "B")}
    else:
        assert (list(loaded.draws), loaded.fixed) == (["shape[A]", "shape[B]", "scale"], {"rho": 0.5})


def test_a_file_of_modes_opens_with_its_changes_and_its_earlier_pm():
    loaded = br.load(SAVED / "format4-modes.nc")
    assert (list(loaded.fits), loaded.history.failures, loaded.seed) == (["seal", "shaft"], 4, 7)
    assert {"change", "pm"} < set(loaded.history.to_frame()["event"])
    for place, own in enumerate(loaded.fits.values()):
        with xr.open_dataset(
            SAVED / "format4-modes.nc", group=f"mode_{place}/log_likelihood", engine="h5netcdf"
        ) as group:
            assert own.sample.log_likelihood == pytest.approx(group["gap"].to_numpy().sum(axis=-1).ravel())
        assert list(own.expert_weights["shape"]) == ["A", "B"]


def change_the_rules(monkeypatch):
    """As a later release might: other defaults, other laws for the same bounds, another centre, another usual size."""
    construct, elicit = Posterior.__init__, Bounds.distribution

    def other(law):
        return law and replace(law, values=(law.values[0], 0.75 * law.values[1]))

    def with_other_defaults(self, likelihood, prior_set, parameters, *sizes):
        construct(
            self, likelihood, prior_set, [replace(each, default=other(each.default)) for each in parameters], *sizes
        )

    monkeypatch.setattr(Posterior, "__init__", with_other_defaults)
    monkeypatch.setattr(Bounds, "distribution", lambda *arguments: other(elicit(*arguments)))
    monkeypatch.setattr(_covariates, "_centre", lambda values, mean: float(values.max()))
    weibull = baseline_of(br.RepairModel())
    monkeypatch.setattr(weibull, "scale_quantities", weibull.scale_quantities[::-1])


def laws_of(fitted):
    """The exact priors in use, and those that stand in for each expert's silence and for all of them."""
    posterior, prior_set = fitted.sample.posterior, fitted.sample.posterior.prior_set
    parts = [prior_set, *map(prior_set.of_expert, prior_set.panel.experts), prior_set.about(())]
    return [posterior.under(part).prior.groups for part in parts]


def test_later_rules_do_not_change_a_saved_fit(tmp_path, monkeypatch):
    record = pd.DataFrame({"system": [1, 1, 2, 2], "time": [9, 20, 7, 31], "event": "failure", "load": [2, 2, 5, 5]})
    model, experts = br.RepairModel("ara1", covariates="load"), panel("A shape 1.2 2.5; B mttf 10 30")
    with quiet():
        fits = [
            br.fit(record, model, experts=experts, sampler="direct", draws=20, seed=1),
            br.fit_wear(br.datasets.path("bearing_wear"), sampler="direct", draws=20, seed=1),
        ]
    laws, under_b = [*map(laws_of, fits)], fits[0].expert_fits["B"].draws
    for number, made in enumerate(fits):
        made.save(tmp_path / f"{number}.nc")
    change_the_rules(monkeypatch)
    for number, made in enumerate(fits):
        assert laws_of(made) != laws[number]
        br.load(tmp_path / f"{number}.nc").save(tmp_path / "again.nc")
        loaded = br.load(tmp_path / "again.nc")
        assert laws_of(loaded) == laws[number]
        assert loaded.priors.equals(made.priors)
        assert "default" in set(loaded.priors["source"])
        assert loaded.sample.draws.evaluation.log_prior == pytest.approx(
            made.sample.draws.evaluation.log_prior, rel=1e-9
        )
        assert loaded.sample.log_likelihood == pytest.approx(made.sample.log_likelihood, rel=1e-9)
    assert np.allclose(br.load(tmp_path / "0.nc").expert_fits["B"].draws[under_b.columns], under_b, rtol=1e-4)


@pytest.mark.parametrize("file", WITH_PRIORS, ids=lambda file: file.stem)
def test_later_rules_do_not_change_files_of_any_format(file, monkeypatch):
    before = br.load(file)
    with h5netcdf.File(file) as opened:
        written = json.loads(opened.attrs["bayesrel_fit"])["priors_used"]
        log_prior = opened["log_prior"]["joint"][:].ravel()
    assert before.sample.draws.evaluation.log_unconstrained_prior == pytest.approx(log_prior, rel=1e-9)
    defaults = laws_of(before)[-1]
    change_the_rules(monkeypatch)
    loaded = br.load(file)
    assert loaded.priors.reset_index()[["parameter", "source", "law"]].to_dict("records") == written
    assert [str(group.components[0].laws[group.name]) for group in laws_of(loaded)[-1]] == [
        str(group.components[0].laws[group.name]) for group in defaults
    ]
    assert loaded.draws.equals(before.draws)
    assert loaded.sample.log_likelihood == pytest.approx(before.sample.log_likelihood, rel=1e-9)


def test_damaged_newer_and_foreign_files_are_refused(path, tmp_path):
    content = path.read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: len(content) // 2])
    assert_refused("forecast {at}/cut.nc --horizon 1", "is damaged", at=tmp_path)
    (tmp_path / "holed.nc").write_bytes(content[:3072] + b"?" * 512 + content[3584:])
    assert_refused("forecast {at}/holed.nc --horizon 1", "is damaged", at=tmp_path)
    path.write_bytes(content[:-48])
    with h5netcdf.File(shutil.copy(path, tmp_path / "changed.nc"), "r+") as file:
        file["bayesrel_data"]["time"][0] = 21.0
    assert_refused("forecast {at}/changed.nc --horizon 1", "contents have changed", at=tmp_path)
    with h5netcdf.File(path, "r+") as file:
        file.attrs["bayesrel_format"] = 99
    assert_refused("forecast {at}/fit.nc --horizon 1", "Upgrade bayesrel", at=tmp_path)
    xr.Dataset({"a": ("b", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    assert_refused("forecast {at}/other.nc --horizon 1", "not saved by bayesrel", at=tmp_path)


def test_an_interrupted_save_leaves_the_old_file(fitted, path, monkeypatch):
    def interrupted(_):
        if any(file.stat().st_size > 1 for file in path.parent.iterdir() if file != path):
            raise KeyboardInterrupt

    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fitted.save(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"old", [path])


def test_commands_go_on_from_a_saved_fit(tmp_path):
    first = facts("fit {pump} --sampler direct --out {at}/pump.nc", at=tmp_path)
    assert br.load(tmp_path / "pump.nc").command.endswith(f"--seed {first['seed']}")
    assert (
        facts("forecast {at}/pump.nc --horizon 6 --pm-every 3 --fix rho_pm=0.5", at=tmp_path)["data"] == first["data"]
    )
    for options in ("--model ara1", "--fix shape=2", "--fleet", "--ties merge"):
        assert_refused(f"forecast {{at}}/pump.nc --horizon 6 {options}", "settled this", at=tmp_path)
    assert_refused("degradation policy {models}/wear_switching.toml --fit {at}/pump.nc", "another kind", at=tmp_path)
    assert_refused("fit {pump} --out {at}/no/pump.nc", "Cannot write", at=tmp_path)
    assert_refused("fit {pump} --report {pump}", "would be lost")


def test_a_file_of_format_7_opens_with_its_as_of_date_and_retired_systems():
    record = br.load(SAVED / "format7-repair-dated.nc").history
    assert (record.as_of, record.retired, list(record.to_frame())[3:]) == ("2020-06-30", ("P-2",), ["load"])
