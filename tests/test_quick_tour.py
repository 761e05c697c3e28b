"""One short path through every dependency. `tasks.py lowest` runs it on the lowest versions that are allowed."""

import pandas as pd
import pytest

import bayesrel as br
from tests.command_line import assert_refused, facts, run


@pytest.mark.parametrize("sampler", ["nuts", "direct"])
def test_a_workbook_is_fitted_saved_and_reported(sampler, tmp_path):
    times = br.datasets.load("pump").to_frame()
    times.to_excel(tmp_path / "pump.xlsx", index=False)
    command = f"fit {{at}}/pump.xlsx --sampler {sampler} --seed 1 --out {{at}}/fit.nc --report {{at}}/fit.html"
    found = facts(command, at=tmp_path)
    loaded = br.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.history.to_frame(), times)
    assert loaded.summary().at["shape", "median"] == pytest.approx(found["parameters"]["shape"]["median"])
    assert "<svg" in (tmp_path / "fit.html").read_text() or "<img" in (tmp_path / "fit.html").read_text()


def test_the_command_line_explains_itself():
    assert "--experts" in run("fit --help").stdout
    assert_refused("fit {pump} --model ara-infinite", "ara-inf")
    assert run("fit {pump} --no-such-option").exit_code == 2
