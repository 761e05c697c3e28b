"""Compile the kernels once, so that the test workers do not each do it."""

import subprocess
import sys

HELD = "None, fixed={'shape': 2, 'scale': 1, 'rho': 0.5, 'rho_pm': 0.5}"
JOBS = (
    "br.p_values(fit := br.fit(br.datasets.load('pump'), 'bp', sampler='direct')), fit.idata, fit.perfect_repairs()",
    f"br.optimize({HELD}, failure_cost=9, pm_cost=1); br.forecast({HELD}, horizon=1, policy='periodic', setting=1); "
    "[br.wear_policy(f'models/wear_{name}.toml', cycles=100) for name in ('inspections', 'switching')]",
)

if __name__ == "__main__":
    running = [
        subprocess.Popen([sys.executable, "-W", "ignore", "-c", f"import bayesrel as br; {job}"]) for job in JOBS
    ]
    sys.exit(max(process.wait() for process in running))
