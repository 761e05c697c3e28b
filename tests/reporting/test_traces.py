import numpy as np
import pandas as pd

import bayesrel as br
from tests.helpers import fit


def test_every_parameter_has_its_own_row_under_its_whole_name():
    sites = [f"$the northern pumping station, hall {number}" for number in range(9)]
    rows = pd.DataFrame({"system": range(9), "time": np.arange(10.0, 19), "event": "failure", "site": sites})
    fitted = fit(br.read_history(rows), br.RepairModel("minimal", covariates="site"), sampler="nuts", draws=10)
    names, paths = list(fitted.priors.index), br.plots.traces(fitted).axes[1::2]

    def letters(text):
        return "".join(text.removeprefix("log ").removesuffix("(time units)").replace("\\$", "$").split())

    by_title = {letters(axes.get_title()): axes for axes in paths}
    assert len(by_title) == len(names) == 10
    for name in names:
        axes, first_chain = by_title[letters(name)], fitted.draws[name][:10]
        expected = np.log(first_chain) if axes.get_title().startswith("log ") else first_chain
        assert np.allclose(axes.lines[0].get_ydata(), expected)
