"""A saved fit whose baseline and effect are the user's."""

import numpy as np
import pytest

import bayesrel as br
from tests.command_line import run
from tests.helpers import quiet


class LogLogistic(br.Baseline):
    parameters = (br.Parameter("scale", time_power=1), br.Parameter("shape"))

    def cumulative_hazard(self, age, scale, shape):
        return np.log1p((age / scale) ** shape)


class Tiring(br.Effect):
    parameters = (br.Parameter("rho", 0, 1),)

    def __init__(self, power=0.5):
        self.power = power

    def age_after(self, age, count, rho):
        return age * (1 - rho / count**self.power)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    record = br.History.from_times([18, 30, 82, 113, 121], pm=[50], end=129)
    with quiet():
        fit = br.fit(record, br.RepairModel("ara1", LogLogistic, pm=Tiring), sampler="direct", draws=300, seed=1)
    fit.save(path := tmp_path_factory.mktemp("own") / "fit.nc")
    return fit, path


def test_it_opens_whole_with_its_pieces(saved):
    fit, path = saved
    again = br.load(path, pieces=[Tiring(), LogLogistic])
    assert again.model == fit.model
    assert br.dic(again).dic == pytest.approx(br.dic(fit).dic)


@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        ([], r"needs the baseline log-logistic.*pieces=\[LogLogistic\]"),
        ([LogLogistic], "needs the effect tiring"),
        ([LogLogistic, Tiring(0.6)], "effect tiring has changed"),
        (["tiring"], "Give your own Baseline and Effect"),
    ],
)
def test_a_missing_or_changed_piece_is_named(saved, pieces, message):
    with pytest.raises(br.InputError, match=message):
        br.load(saved[1], pieces=pieces)


def test_the_command_line_says_so_too(saved):
    result = run(f"forecast {saved[1]} --horizon 5")
    assert result.exit_code == 2
    assert "needs the baseline log-logistic" in result.stderr
