"""Weibull ara-inf under bayesrel's default priors, written as a PyMC user would: the yardstick for speed."""

import json
import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm


def main() -> None:
    times = pd.read_csv(sys.argv[1])["time"].to_numpy()
    gaps, order = np.diff(times, prepend=0), np.arange(len(times))
    repairs_since = np.maximum(order[:, None] - order, 0)
    with pm.Model():
        shape = pm.LogNormal("shape", np.log(1.5), 0.7)
        scale = pm.LogNormal("scale", np.log(times[-1] / (len(times) + 1)), 3)
        rho = pm.Uniform("rho", 0, 1)
        ages = (((1 - rho) ** repairs_since) * (repairs_since > 0)) @ gaps
        spent = (((ages + gaps) / scale) ** shape).sum() - ((ages[1:] / scale) ** shape).sum()
        pm.Potential("record", pm.math.log(shape / scale * ((ages + gaps) / scale) ** (shape - 1)).sum() - spent)
        drawn = pm.sample(chains=4, cores=2, random_seed=int(sys.argv[2]), progressbar=False)
    summary = az.summary(drawn, round_to="none")
    print(json.dumps({"ess": summary[["ess_bulk", "ess_tail"]].to_numpy().min(), "shape": summary.at["shape", "mean"]}))


if __name__ == "__main__":
    main()
