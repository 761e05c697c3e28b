"""Weibull ara-inf as a PyMC user would write it, flat in log scale, log shape and rho: a yardstick for speed."""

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
        shape = pm.Deterministic("shape", pm.math.exp(pm.Flat("log_shape")))
        scale = pm.Deterministic("scale", pm.math.exp(pm.Flat("log_scale", initval=np.log(gaps.mean()))))
        rho = pm.Uniform("rho", 0, 1)
        ages = (((1 - rho) ** repairs_since) * (repairs_since > 0)) @ gaps
        spent = (((ages + gaps) / scale) ** shape).sum() - ((ages[1:] / scale) ** shape).sum()
        pm.Potential("record", pm.math.log(shape / scale * ((ages + gaps) / scale) ** (shape - 1)).sum() - spent)
        drawn = pm.sample(chains=4, cores=2, random_seed=int(sys.argv[2]), progressbar=False)
    effective = az.summary(drawn, round_to="none")[["ess_bulk", "ess_tail"]].to_numpy().min()
    medians = {name: {"median": float(drawn.posterior[name].median())} for name in ("shape", "rho")}
    print(json.dumps({"ess": effective, "parameters": medians}))


if __name__ == "__main__":
    main()
