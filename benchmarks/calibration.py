"""Simulation-based calibration: draw parameters from the prior, simulate a record, fit it, and rank the truth."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br
from bayesrel._options import Knowledge
from bayesrel.api import inputs
from bayesrel.inference._fit_sample import OwnSample
from bayesrel.inference.samplers._sample import SAMPLERS
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._posterior import RepairPosterior
from bayesrel.processes.repair.model._effects import EFFECTS, effect_named
from benchmarks import other_records, study, wear_records

MAIN_EFFECTS = ("minimal", "perfect", "ara1", "ara-inf", "brown-proschan")
# The default prior of the scale is centred on the record's own mean gap, so here its centre is frozen.
FROZEN = {"scale": "lognormal(0,3)"}
OPINIONS = {
    "mttf": ((0.5, 1.5), (1.2, 4)),
    "shape": ((1.5, 3.5), (1.05, 2)),
    "rho": ((0.1, 0.5), (0.4, 0.9)),
    "p_perfect": ((0.1, 0.5), (0.4, 0.9)),
    "pace": ((1, 1.2), (0.9, 1.05)),
    "renewal_shape": ((0.8, 1.5), (1.3, 3)),
}
DIRECT_DRAWS = 300  # a quarter of the effective draws; ranks need no more
WEARING = {"scale": "between(0.7,1.4)", "shape": "between(1.2,3.5)"}


def panel_for(repair: str) -> br.Panel:
    own = effect_named(repair, "repair").parameters
    quantities = ["mttf", "shape", *(parameter.name for parameter in own)]
    rows = [(e, q, *bounds) for q in quantities for e, bounds in zip("AB", OPINIONS[q], strict=True)]
    return br.read_panel(pd.DataFrame(rows, columns=["expert", "quantity", "low", "high"]))


def sampled(
    record: br.History, model: br.RepairModel, prior_set: dict, sampler: str, rng: np.random.Generator
) -> br.Fit:
    """The draws of `br.fit`, untuned, without the work that goes into its warnings."""
    posterior = RepairPosterior(RepairLikelihood(record, model), inputs.prior_set(Knowledge(**prior_set)))
    draws = SAMPLERS[sampler](posterior, rng, DIRECT_DRAWS if sampler == "direct" else None)
    return br.Fit(0, (), OwnSample(posterior, draws, 0))


def ranks_of(fit: br.Fit, truth: dict[str, float]) -> dict:
    summary, draws = fit.summary(), fit.draws
    return {
        "converged": fit.diagnostics.converged,
        "sampler": fit.diagnostics.sampler,
        "rank": {name: float((draws[name] < value).mean()) for name, value in truth.items()},
        "covered": {n: bool(summary.at[n, "hpd_low"] <= v <= summary.at[n, "hpd_high"]) for n, v in truth.items()},
        "shape_error": float(np.log(summary.at["shape", "median"] / truth["shape"])) if "shape" in truth else None,
    }


@dataclass(frozen=True)
class Trial:
    """One row of the study. Calling it runs one data set."""

    model: br.RepairModel
    prior_set: dict
    sampler: str
    design: dict = field(default_factory=dict)
    ignoring: dict | None = None  # changes to the model, for a second fit that ignores the window or the fleet

    def truth(self, rng: np.random.Generator) -> dict[str, float]:
        design = {"like": self.design["like"]} if "like" in self.design else {"failures": 1}
        model = self.model if "like" in self.design else replace(self.model, start=None)
        drawn = br.prior_predictive(model, **self.prior_set, **design, draws=1, seed=study.seed_from(rng)).draws.iloc[0]
        size = "mttf" if "experts" in self.prior_set else "scale"
        derived = {
            "source",
            "alpha",
            "scale",
            "mttf",
            "time_between_perfect",
            "first_failure",
            "failures",
            "exposure",
            "capped",
        }
        return {name: float(drawn[name]) for name in drawn.index if name == size or name not in derived}

    def record(self, truth: dict[str, float], rng: np.random.Generator) -> br.History:
        return br.simulate(self.model, fixed=truth, **self.design, seed=study.seed_from(rng))

    def __call__(self, rng: np.random.Generator) -> dict:
        truth = self.truth(rng)
        record = self.record(truth, rng)
        fit = sampled(record, self.model, self.prior_set, self.sampler, rng)
        found = ranks_of(fit, truth) | {"failures": record.failures}
        if self.ignoring:
            plain = replace(self.model, **self.ignoring)
            priors = {name: prior for name, prior in self.prior_set["priors"].items() if name != "initial_age"}
            ignorant = sampled(record, plain, {"priors": priors}, "direct", rng)
            found["ignoring"] = ranks_of(ignorant, {"shape": truth["shape"]})
        return found


@dataclass(frozen=True)
class CutTrial(Trial):
    """The record is cut out of a system simulated from new, so it owes nothing to the window's own law."""

    def record(self, truth: dict[str, float], rng: np.random.Generator) -> br.History:
        opens, length = self.design["opens"], self.design["length"]
        stop = {"failures": 200} if opens is None else {"horizon": opens + length}
        whole = br.simulate(replace(self.model, start=None), fixed=truth, **stop, seed=study.seed_from(rng))
        times = whole.to_frame().query("event == 'failure'")["time"].to_numpy()
        opens = times[60] if opens is None else opens
        seen = times[(opens < times) & (times <= opens + length)]
        gap = self.design.get("gap", ())
        rows = [(opens, "start"), *((time, "failure") for time in seen if not (gap and gap[0] < time < gap[1]))]
        rows += [*zip(gap, ("end", "start"), strict=False), (opens + length, "end")]
        frame = pd.DataFrame(rows, columns=["time", "event"])
        if self.design.get("counted"):
            frame.loc[0, "earlier_failures"] = (times <= opens).sum()
        return br.read_history(frame)


@dataclass(frozen=True)
class OtherTrial:
    """One of `other_records.CASES`."""

    case: str
    failures: int
    sampler: str

    def __call__(self, rng: np.random.Generator) -> dict:
        model, names, make = other_records.CASES[self.case]
        laws = {name: other_records.PRIORS[name] for name in names}
        truth = {name: float(getattr(rng, law)(*values)) for name, (law, *values) in laws.items()}
        priors = {name: "{}({},{})".format(*law) for name, law in laws.items()}
        record = br.read_history(make(truth, self.failures, rng))
        if "rho_other" in truth and len(record.modes) < 2:
            # Without another mode's failure there is no such parameter. Choosing by the record alone keeps ranks even.
            return self(rng)
        return ranks_of(sampled(record, model, {"priors": priors}, self.sampler, rng), truth)


def other_trials(sampler: str) -> dict[str, OtherTrial]:
    return {
        f"other: {case}, {failures} failures, {sampler}": OtherTrial(case, failures, sampler)
        for case in other_records.CASES
        for failures in (5, 25)
    }


@dataclass(frozen=True)
class WearTrial:
    """One of `wear_records.CASES`."""

    case: str
    sampler: str

    def __call__(self, rng: np.random.Generator) -> dict:
        draws = DIRECT_DRAWS if self.sampler == "direct" else None
        return ranks_of(*wear_records.CASES[self.case].fitted(self.sampler, draws, rng))


def wear_trials(sampler: str) -> dict[str, WearTrial]:
    return {f"wear: {case}, {sampler}": WearTrial(case, sampler) for case in wear_records.CASES}


def repair_trials(sampler: str | None) -> dict[str, Trial]:
    trials = {}
    for repair in (*MAIN_EFFECTS, "ara2", *(name for name in EFFECTS if name not in MAIN_EFFECTS)):
        chosen = sampler or ("nuts" if repair in MAIN_EFFECTS else "direct")
        for failures in (5, 25):
            for label, prior_set in (("default", {"priors": FROZEN}), ("experts", {"experts": panel_for(repair)})):
                name = f"{repair}, {failures} failures, {label}, {chosen}"
                trials[name] = Trial(br.RepairModel(repair), prior_set, chosen, {"failures": failures})
    return trials


def window_trials(sampler: str | None) -> dict[str, Trial]:
    def trial(
        kind: type[Trial], repair: str, start: str, usual: str, more: dict | None = None, **design: object
    ) -> Trial:
        own = effect_named(repair, "repair").parameters
        priors = WEARING | {parameter.name: "between(0.15,0.7)" for parameter in own} | (more or {})
        return kind(br.RepairModel(repair, start=start), {"priors": priors}, sampler or usual, design, {"start": "new"})

    late, steady, aged = {"opens": 2.0, "length": 4.0}, {"opens": 40.0, "length": 4.0}, {"opens": 1.5, "length": 1.0}
    unknown = {"like": br.History.from_times([], end=1.0), "more": {"initial_age": "between(0.5,2)"}}
    trials = {
        "minimal, known age": trial(CutTrial, "minimal", "known-age", "nuts", **aged),
        "minimal, known age and count": trial(CutTrial, "minimal", "known-age", "direct", **aged, counted=True),
        "minimal, a gap": trial(CutTrial, "minimal", "known-age", "direct", **aged, gap=(1.8, 2.1)),
        "minimal, unknown age": trial(Trial, "minimal", "unknown-age", "nuts", **unknown),
        "ara1, known age": trial(CutTrial, "ara1", "known-age", "direct", opens=2.0, length=2.0),
        "perfect, known age": trial(CutTrial, "perfect", "known-age", "direct", **late),
        "perfect, known age and count": trial(CutTrial, "perfect", "known-age", "direct", **late, counted=True),
        "brown-proschan, known age": trial(CutTrial, "brown-proschan", "known-age", "direct", **late),
        "perfect, stationary": trial(CutTrial, "perfect", "stationary", "nuts", **steady),
        "brown-proschan, stationary": trial(CutTrial, "brown-proschan", "stationary", "direct", **steady),
        "ara-inf, stationary": trial(CutTrial, "ara-inf", "stationary", "direct", **steady),
        "ara-inf, just repaired": trial(CutTrial, "ara-inf", "stationary-repaired", "direct", opens=None, length=4.0),
    }
    fleet = br.read_history(pd.DataFrame({"system": range(12), "time": 1.5, "event": "end", "load": [0, 1] * 6}))
    priors = WEARING | {"rho": "between(0.3,0.8)", "coefficient": "normal(0,0.5)"}
    model = br.RepairModel("ara-inf", covariates="load", fleet=True)
    trials["ara-inf, fleet of 12 with a covariate"] = Trial(
        model, {"priors": priors}, sampler or "direct", {"like": fleet}, {"fleet": False}
    )
    for whose in ("fleet", "system"):
        design = {"systems": 4, "horizon": 5.0}
        trials[f"ara-inf, {whose} drift"] = Trial(
            br.RepairModel("ara-inf", drift=whose),
            {"priors": WEARING | {"rho": "between(0.3,0.8)"}},
            sampler or "direct",
            design,
            {"drift": None},
        )
    return {f"window: {name}, {found.sampler}": found for name, found in trials.items()}


def judged(results: pd.DataFrame) -> pd.DataFrame:
    """For each parameter: the Kolmogorov-Smirnov p-value of its ranks, and its interval's coverage."""
    names = [column.removeprefix("rank.") for column in results if column.startswith("rank.")]
    rows = {n: (stats.kstest(results[f"rank.{n}"], "uniform").pvalue, results[f"covered.{n}"].mean()) for n in names}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["p", "coverage"]).assign(trials=len(results))


def report(found: dict[str, pd.DataFrame]) -> None:
    header, rows = ["Case", "Data sets", "Not converged", "Coverage of each parameter, %", "Least rank p"], []
    with_bias = any("ignoring.shape_error" in results for results in found.values())
    for name, results in found.items():
        each = judged(results)
        coverage = ", ".join(f"{100 * value:.1f}" for value in each["coverage"])
        rows.append(
            [
                name.rpartition(": ")[2],
                len(results),
                (~results["converged"]).sum(),
                coverage,
                f"{each['p'].min():.3f}",
            ]
        )
        if with_bias:
            rows[-1] += [f"{np.expm1(results[f'{fit}shape_error'].mean()):+.0%}" for fit in ("", "ignoring.")]
            rows[-1].append(f"{100 * results['ignoring.covered.shape'].mean():.1f}")
    study.print_table(header + ["Bias of shape", "Ignored: bias", "Ignored: coverage, %"] * with_bias, rows)
    every = pd.concat(map(judged, found.values()))
    errors = (every["coverage"] - 0.95).abs() / np.sqrt(0.95 * 0.05 / every["trials"])
    fits = pd.concat(found.values())
    print(
        f"{len(fits)} fits, {(~fits['converged']).sum()} not converged. {len(every)} parameters: mean coverage "
        f"{every['coverage'].mean():.2%}, {(errors > 2).sum()} beyond 2 standard errors and "
        f"{(errors > 3).sum()} beyond 3; "
        f"{(every['p'] < 0.05).sum()} rank p-values below 0.05, the least {every['p'].min():.4f}.\n"
    )


def main() -> None:
    parser = study.options(__doc__, "calibration")
    parser.add_argument("--sampler", choices=["nuts", "direct"], help="one sampler for every row")
    chosen = parser.parse_args()
    trials = repair_trials(chosen.sampler) | window_trials(chosen.sampler) | other_trials(chosen.sampler or "direct")
    found = study.run(trials | wear_trials(chosen.sampler or "direct"), chosen)
    for table in ("", "window", "other", "wear"):
        if part := {name: results for name, results in found.items() if name.rpartition(": ")[0] == table}:
            report(part)


if __name__ == "__main__":
    main()
