"""Weibull ara-inf as a PyMC user would write it, flat in log scale, log shape and rho: a yardstick for speed."""

import json
import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm


def plain_model(times: np.ndarray) -> pm.Model:
    gaps, order = np.diff(times, prepend=0), np.arange(len(times))
    repairs_since = np.maximum(order[:, None] - order, 0)
    with pm.Model() as model:
        shape = pm.Deterministic("shape", pm.math.exp(pm.Flat("log_shape")))
        scale = pm.Deterministic("scale", pm.math.exp(pm.Flat("log_scale", initval=np.log(gaps.mean()))))
        rho = pm.Uniform("rho", 0, 1)
        ages = (((1 - rho) ** repairs_since) * (repairs_since > 0)) @ gaps
        spent = (((ages + gaps) / scale) ** shape).sum() - ((ages[1:] / scale) ** shape).sum()
        pm.Potential("record", pm.math.log(shape / scale * ((ages + gaps) / scale) ** (shape - 1)).sum() - spent)
    return model


def least_effective_draws(drawn: object) -> float:
    return az.summary(drawn, round_to="none")[["ess_bulk", "ess_tail"]].to_numpy().min()


def main() -> None:
    model = plain_model(pd.read_csv(sys.argv[1])["time"].to_numpy())
    drawn = pm.sample(chains=4, cores=2, random_seed=int(sys.argv[2]), progressbar=False, model=model)
    medians = {name: {"median": float(drawn.posterior[name].median())} for name in ("shape", "rho")}
    print(json.dumps({"ess": least_effective_draws(drawn), "parameters": medians}))


if __name__ == "__main__":
    main()
