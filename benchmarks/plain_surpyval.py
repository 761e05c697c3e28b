"""Weibull ara-inf by SurPyval's Bayesian grid, under its default priors."""

import json
import sys

import numpy as np
import pandas as pd
from surpyval.recurrent import ARA

if __name__ == "__main__":
    model = ARA.fit_bayes(pd.read_csv(sys.argv[1])["time"].to_numpy(), m=np.inf)
    medians = {ours: model.param_cri(theirs, 0.5, "upper") for ours, theirs in (("shape", "beta"), ("rho", "rho"))}
    print(json.dumps({"parameters": {name: {"median": float(np.max(value))} for name, value in medians.items()}}))
