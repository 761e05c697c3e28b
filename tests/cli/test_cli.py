import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import bayesrel as br
from bayesrel import _progress
from tests.command_line import assert_refused, facts, run


def test_demo_shows_each_part_of_the_answer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("demo")
    page, said = (tmp_path / "bayesrel-demo.html").read_text("utf-8"), " ".join(result.stdout.split())
    assert result.exit_code == 0
    for part in ("What should we do?", "95% HPD", "Each expert alone", "was perfect", "DIC", "p-values", "Converged"):
        assert part in page
    for answer in (
        "no clear trend",
        "leans on the experts: the record alone gives",
        "only 6 failures",
        "record favour",
    ):
        assert answer in page
    for part in ("15 to 50 months", "weight before", "95% HPD", "By DIC", "p: deviance", "Do a PM"):
        assert part in said
    assert len(result.stdout.splitlines()) < 36
    assert "time units" not in said


def test_fit_json_has_its_keys_and_its_weights_carry_forward(tmp_path):
    command = "fit {uptimes} --baseline exponential --experts {uptimes_experts} --seed 1"
    first = facts(command)
    assert first["data"]["failures"] == 41
    assert first["parameters"]["rate"].keys() >= {"mean", "sd", "median", "hpd_low", "hpd_high", "ess", "r_hat"}
    assert first["dic"].keys() >= {"dic", "p_d", "p_v", "penalty"}
    assert first["diagnostics"].keys() >= {"converged", "min_ess", "max_r_hat", "divergences"}
    assert first["expert_fits"]["A"]["dic"]["dic"] < first["expert_fits"]["B"]["dic"]["dic"]
    (tmp_path / "first.json").write_text(json.dumps(first))
    second = facts(command + " --weights {earlier}", earlier=tmp_path / "first.json")
    assert second["experts"]["rate"]["A"]["prior"] == pytest.approx(first["experts"]["rate"]["A"]["posterior"])


@pytest.mark.slow
def test_findings_follow_the_record():
    improving = facts("fit {software} --model minimal --seed 1")["findings"]
    assert improving[0].startswith("Does it wear out? No.")
    copier = facts("fit {photocopier} --model ara1 --seed 1")["findings"]
    assert copier[0].startswith("Does it wear out? Yes.")
    assert copier[1].startswith("Do repairs help? Yes.")
    assumed = facts("fit {pump} --model minimal --prior shape=uniform(1,6) --seed 1")["findings"]
    assert "by assumption" in assumed[0]


def test_no_convergence_exits_with_3_and_still_shows_results():
    result = run("fit {pump} --model minimal --draws 40 --seed 1")
    assert result.exit_code == 3
    assert "NOT converged" in result.stdout
    assert "did not converge" in result.stderr


def test_warnings_go_to_standard_error_and_into_json():
    result = run("mle {pump} --model perfect --json")
    (warning,) = json.loads(result.stdout)["warnings"]
    assert warning.startswith("With 6 failures for 2 parameters")
    assert result.stderr == f"Warning: {warning}\n"


def test_names_stay_text_in_the_terminal(tmp_path):
    (tmp_path / "panel.csv").write_text("expert,quantity,low,high\n[red]:smile:\x1b[2J,rho,0.1,0.5\n")
    shown = run("fit {pump} --experts {panel} --show-priors", panel=tmp_path / "panel.csv").stdout
    assert r"[red]:smile:\x1b[2J" in shown


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    (tmp_path / "like.csv").write_text("system,time,event\n=1+1,5,end\n")
    shown = run("simulate {like} --model minimal --fix shape=1 --fix scale=1e9", like=tmp_path / "like.csv").stdout
    assert shown.splitlines()[1] == "'=1+1,5.0,end"


def test_simulate_writes_a_record_that_reads_back(tmp_path):
    command = "simulate --model ara1 --fix shape=2 --fix scale=9 --fix rho=0.5 --systems 2 --failures 3 --seed 4"
    expected = br.simulate("ara1", fixed={"shape": 2, "scale": 9, "rho": 0.5}, systems=2, failures=3, seed=4)
    assert run(command + " --out {out}", out=tmp_path / "made.csv").exit_code == 0
    assert br.read_history(tmp_path / "made.csv") == expected
    assert len(pd.read_csv(io.StringIO(run(command).stdout))) == len(facts(command)["events"]) == 6


def test_prior_predictive_lists_each_expert():
    implied = facts("simulate --model bp --experts {pump_panel} --horizon 120 --prior-predictive --draws 200 --seed 1")
    failures = implied["prior_predictive"]["failures"]
    assert failures["expert A"]["median"] > failures["expert B"]["median"]


@pytest.mark.parametrize(
    ("arguments", "family", "parameters"),
    [
        ("0 1", "beta", {"alpha": 1, "beta": 1}),
        ("-1 1 --coverage 0.95", "normal", {"mean": 0, "sd": 1 / 1.959964}),
        ("0 0.5 --quantity mttf", "gamma", {"shape": 1, "rate": 5.991465}),
        ("--mean 4 --sd 2", "gamma", {"shape": 4, "rate": 1}),
        ("--mean 2 --sd 0.5 --range 1 3", "beta", {"alpha": 1.5, "beta": 1.5}),
    ],
)
def test_elicit(arguments, family, parameters):
    found = facts(f"elicit {arguments}")
    assert (found["family"], found["parameters"]) == (family, pytest.approx(parameters))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("elicit 0.47 0.33", "must be below high"),
        ("elicit 0.47", "Give two bounds"),
        ("fit nowhere.csv", "Cannot read nowhere.csv"),
        ("fit {pump} --prior between(1,2)", "Write --prior NAME=VALUE"),
        ("fit {pump} --fix shape=two", "'two' is not a number"),
        ("fit {pump} --fix shape=1 --fix shape=2", "given twice for shape"),
        ("fit {pump} --fix shape=1 --prior shape=jeffreys", "both --prior and --fix"),
        ("fit {pump} --experts {pump_panel}", "pump_panel.csv, line 6: the model"),
        ("fit {pump} --pooling average", "needs a panel"),
        ("fit {pump} --model bp --experts {pump_panel} --weights best", "--weights is 'best'"),
        ("fit {pump} --model bp --experts {pump_panel} --weights {pump}", "no column named expert"),
        ("fit {power_plant_units} --pm oil=ara1", "the record has no pm-oil"),
        ("fit {pump} --ties drop", "Choose spread or merge"),
        ("simulate {pump} --out {pump}", "would be lost"),
        ("simulate {pump} --seed 1 --out nowhere/made.csv", "Cannot write"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy(command, message):
    assert_refused(command, message)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("repair = ara1", "not valid TOML"),
        ('repiar = "ara1"', "Did you mean repair"),
        ("priors = 3", "Give a dict"),
        ("pm = 3", "--pm is 3"),
        ('[fixed]\nshape = "2"', "Give a finite number"),
    ],
)
def test_bad_model_files_are_refused(tmp_path, content, message):
    (tmp_path / "model.toml").write_text(content)
    assert_refused("fit {pump} --model {file}", message, file=tmp_path / "model.toml")


@pytest.mark.parametrize("group", ["", "degradation", "experts"])
def test_the_list_of_commands_cuts_no_sentence_short(group):
    listed = run(f"{group} --help").stdout.lower().partition("and exit.")[2]
    assert (listed.strip().endswith("."), "..." in listed) == (True, False)


def test_help_imports_nothing_heavy():
    script = "import sys, bayesrel.cli; print(sorted({'numpy', 'pandas', 'numba', 'pymc'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_long_work_shows_a_bar_on_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    class AtOnce:
        def __init__(self, delay, action):
            self.start, self.cancel, self.join = action, int, int

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(_progress.threading, "Timer", AtOnce)
    with _progress.progress("Sampling", 2) as advance:
        advance()
    assert "Sampling" in screen.getvalue()
