"""Under NUMBA_DISABLE_JIT=1 the kernels run as plain Python, with the same results."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bayesrel as br
from bayesrel.priors._prior_set import PriorSet
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import WearModel
from tests.helpers import history, quiet

RECORD = "A 18 failure; A 30 pm; A 52 failure; A 70 end; B 10 start; B 25 failure; B 60 end"
MODELS = [
    {"repair": "ara1", "pm": "ara-inf"},
    {"repair": "brown-proschan", "fleet": True},
    {"repair": "ara-inf", "start": "stationary", "pm": "perfect"},
    {"repair": "perfect", "baseline": "gamma"},
    {"repair": "ari1", "start": "new", "pm": "perfect"},
    {"repair": "qr", "baseline": "lognormal"},
]


def figures():
    """Densities with their gradients, a simulated record, a forecast and a plan."""
    found, readings = [], br.read(br.datasets.path("bearing_wear"))
    likelihoods = [RepairLikelihood(history(RECORD), br.RepairModel(**settings)) for settings in MODELS]
    likelihoods += [WearLikelihood(readings, WearModel.of(readings, process=name)) for name in ("gamma", "wiener")]
    for likelihood in likelihoods:
        posterior = likelihood.posterior(PriorSet())
        value, gradient = posterior.density()(np.linspace(-0.3, 0.4, len(posterior.names)))
        found += [value, *gradient]
    held = {"shape": 2.5, "scale": 40, "rho": 0.4}
    found += br.simulate("ara1", fixed=held, failures=5, seed=1).to_frame()["time"].tolist()
    found.append(br.forecast(None, "ara1", fixed=held, horizon=3, seed=1).fleet["reliability"])
    costs = {"failure_cost": 9, "pm_cost": 1, "pm": "perfect", "policy": "interval"}
    found.append(br.optimize(None, "perfect", fixed={"shape": 2.5, "scale": 40}, seed=1, **costs).cost_rate)
    return [float(figure) for figure in found]


def test_plain_python_gives_what_machine_code_gives():
    script = "import json; from tests.jit.test_plain_python import figures; print(json.dumps(figures()))"
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    with quiet():
        assert json.loads(done.stdout) == pytest.approx(figures(), rel=1e-6, abs=1e-7)
