"""A process that is written outside the package."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayesrel as br
from bayesrel.assessment._compare import evidence
from tests.helpers import SIGMAS, quiet

TABLE = pd.DataFrame({"leaks": [3, 0, 5, 2, 4, 1], "km": [10, 4, 12, 9, 15, 6], "surveyor": "A. Name"})
PRIOR = {"leak_rate": "gamma(2,4)"}


class Leaks(br.Process):
    parameters = (br.Parameter("leak_rate"),)
    columns = ("leaks", "km")

    def log_likelihood(self, data, leak_rate):
        mean = leak_rate * data["km"]
        return data["leaks"] * np.log(mean) - mean - special.gammaln(data["leaks"] + 1)

    def simulate(self, data, rng, leak_rate):
        return rng.poisson(leak_rate * data["km"])


@pytest.fixture(scope="module")
def fitted():
    return br.fit(Leaks(TABLE), priors=PRIOR, sampler="direct", seed=1)


@pytest.mark.parametrize("sampler", ["direct", "nuts"])
def test_the_posterior_is_the_conjugate_one(sampler):
    row = br.fit(Leaks(TABLE), priors=PRIOR, sampler=sampler, seed=1).summary().loc["leak_rate"]
    exact = stats.gamma(2 + 15, scale=1 / (4 + 56))
    assert row["mean"] == pytest.approx(exact.mean(), abs=SIGMAS * exact.std() / np.sqrt(row["ess"]))


def test_the_evidence_has_its_closed_form(fitted):
    leaks, km = TABLE["leaks"], TABLE["km"]
    exact = (
        (leaks * np.log(km) - special.gammaln(leaks + 1)).sum() + 2 * np.log(4) + special.gammaln(17) - 17 * np.log(60)
    )
    found = evidence(fitted)
    assert found.log_evidence == pytest.approx(exact, abs=SIGMAS * found.log_evidence_se + 1e-3)


def test_the_checks_pass_its_own_data_and_catch_others(fitted, tmp_path):
    assert br.dic(fitted).p_d == pytest.approx(1, abs=0.2)
    assert 0.1 < br.p_values(fitted).deviance < 0.9
    scattered = br.fit(Leaks(TABLE.assign(leaks=[0, 0, 40, 0, 1, 30])), priors=PRIOR, sampler="direct", seed=1)
    assert br.p_values(scattered).deviance < 0.01
    br.report(scattered, page := tmp_path / "report.html")
    assert "the data are less likely than" in page.read_text()


def test_it_takes_experts_and_is_compared(fitted):
    panel = pd.DataFrame({"expert": ["A"], "quantity": "leak_rate", "low": [2.0], "high": [3.0]})
    with quiet():
        misled = br.fit(Leaks(TABLE), experts=panel, sampler="direct", seed=1)
        assert br.compare({"misled": misled, "vague": fitted}).table.index[0] == "vague"


def test_it_is_saved_and_reported(fitted, tmp_path):
    fitted.save(path := tmp_path / "fit.nc")
    assert b"A. Name" not in path.read_bytes()
    pd.testing.assert_frame_equal(br.load(path, pieces=[Leaks]).summary(), fitted.summary())
    with pytest.raises(br.InputError, match=r"pieces=\[Leaks\]"):
        br.load(path)
    changed = type("Leaks", (Leaks,), {"log_likelihood": lambda self, data, leak_rate: -leak_rate * data["km"]})
    with pytest.raises(br.InputError, match="has changed"):
        br.load(path, pieces=[changed])
    br.report(fitted, page := tmp_path / "report.html")
    assert "leak_rate" in page.read_text()
    assert "Model: Leaks" in repr(fitted)


@pytest.mark.parametrize(
    ("table", "message"), [(TABLE[["leaks"]], "needs the column km"), (TABLE.assign(km=[1, 2, "?", 4, 5, 6]), "row 2")]
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(br.InputError, match=message):
        Leaks(table)
