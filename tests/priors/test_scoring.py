"""Cooke's classical model, against a plain calculation that goes question by question."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesrel as br
from tests.command_line import assert_refused, facts, run
from tests.helpers import quiet

COLUMNS, LEVELS = ["q05", "q50", "q95"], [0.05, 0.5, 0.95]
CHANCES = np.diff([0, *LEVELS, 1])


@pytest.fixture(scope="module")
def answers():
    """Two sound experts, a bold one and a biased one. Some answers are missing, and the odd questions are in logs."""
    rng, rows = np.random.default_rng(3), []
    for question in range(12):
        truth, scaled = rng.normal(), np.exp if question % 2 else np.asarray
        for expert, (bias, width) in {"A": (0, 1), "B": (0, 1.3), "C": (0, 0.2), "D": (1.5, 1)}.items():
            points = scaled(truth + bias + rng.normal() + width * stats.norm.ppf(LEVELS))
            rows.append((expert, f"Q{question}", *points, float(scaled(truth)), ["linear", "log"][question % 2]))
    return pd.DataFrame(rows, columns=["expert", "question", *COLUMNS, "truth", "scale"]).drop(index=[1, 6, 9])


def by_question(table):
    """Each question's truth, range and answers."""
    found = []
    for _, rows in table.groupby("question"):
        values = rows[[*COLUMNS, "truth"]].to_numpy()
        values = np.log(values) if rows["scale"].iloc[0] == "log" else values
        ends = np.array([values.min(), values.max()]) + np.array([-0.1, 0.1]) * np.ptp(values)
        found.append((values[0, -1], ends, dict(zip(rows["expert"], values[:, :-1], strict=True))))
    return found


def pooled(question, weights):
    _, (low, high), said = question
    total = sum(weights[name] for name in said)

    def excess(at, level):
        own = (weights[name] * np.interp(at, [low, *points, high], [0, *LEVELS, 1]) for name, points in said.items())
        return sum(own) / total - level

    return [optimize.brentq(excess, low, high, args=(level,)) for level in LEVELS] if total else None


def scores_of(questions, quantiles, fewest):
    counts, information = np.zeros(4), []
    for (truth, (low, high), _), points in zip(questions, quantiles, strict=True):
        if points is not None:
            counts[sum(truth > point for point in points)] += 1
            information.append(np.log(high - low) + CHANCES @ np.log(CHANCES / np.diff([low, *points, high])))
    return stats.chi2.sf(2 * fewest * stats.entropy(counts, CHANCES), 3), np.mean(information)


def plainly(questions, cutoff):
    """The experts' scores, their weights, and the pool's scores."""
    fewest = min(sum(name in said for *_, said in questions) for name in "ABCD")
    experts = {name: scores_of(questions, [said.get(name) for *_, said in questions], fewest) for name in "ABCD"}
    found = []
    for least in sorted(own[0] for own in experts.values()) if cutoff == "best" else [cutoff]:
        weights = {name: np.prod(own) * (own[0] >= least) for name, own in experts.items()}
        found.append((experts, weights, scores_of(questions, [pooled(each, weights) for each in questions], fewest)))
    return max(found, key=lambda each: np.prod(each[2]))


@pytest.mark.parametrize("cutoff", [0, 0.001, "best"])
def test_scores_weights_and_pools_are_those_of_a_plain_calculation(answers, cutoff):
    found, questions = br.score_experts(answers, cutoff=cutoff), by_question(answers)
    experts, weights, pool = plainly(questions, cutoff)
    table = found.experts.sort_index()
    assert np.allclose(table[["calibration", "information"]], list(experts.values()), rtol=1e-9, atol=0)
    assert np.allclose(table["weight"], np.array(list(weights.values())) / sum(weights.values()))
    assert np.allclose(found.pools.loc["pool"], pool)
    equal = [pooled(each, dict.fromkeys("ABCD", 1)) for each in questions]
    assert np.allclose(found.pools.loc["equal_pool"], scores_of(questions, equal, 10))
    left_out = [pooled(each, plainly([o for o in questions if o is not each], cutoff)[1]) for each in questions]
    assert np.allclose(found.pools.loc["left_out_pool"], scores_of(questions, left_out, 10))
    assert found.weights_beat_equal == (
        np.prod(scores_of(questions, left_out, 10)) > found.pools.loc["equal_pool"].prod()
    )


def test_it_says_who_is_overconfident(answers):
    found = br.score_experts(answers)
    for name, rows in answers.groupby("expert"):
        outside = int((~rows["truth"].between(rows["q05"], rows["q95"])).sum())
        is_bold = stats.binomtest(outside, len(rows), 0.1, alternative="greater").pvalue < 0.05
        assert found.experts.loc[name, "overconfident"] == is_bold == (f"{name} ({outside} of" in found.findings[1])
    assert found.experts["overconfident"][["B", "C"]].tolist() == [False, True]


def test_a_truth_on_a_quantile_goes_in_the_lower_bin():
    table = pd.DataFrame({"expert": "A", "question": ["x", "y"], "q05": 1, "q50": 2, "q95": 3, "truth": [1, 3]})
    with pytest.warns(br.DataWarning, match="on 2 questions"):
        found = br.score_experts(table.assign(scale="log"))
    assert found.experts.loc["A", ["below", "above"]].tolist() == [1, 0]
    assert np.allclose(found.pools.loc["pool"], found.experts.loc["A", ["calibration", "information"]].astype(float))


def test_truths_may_stand_apart_and_missing_answers_are_no_error(answers):
    truths, whole = answers[["question", "truth", "scale"]].drop_duplicates(), br.score_experts(answers).experts
    more = pd.DataFrame({"expert": ["A", "E", "E"], "question": ["no truth", "Q1", "Q2"], "q05": [1, None, 1]})
    more = more.assign(q50=[2, None, None], q95=[3, None, 3])
    with quiet():
        found = br.score_experts(pd.concat([answers.drop(columns=["truth", "scale"]), more]), truths=truths)
    assert found.experts.iloc[:4].equals(whole)
    assert found.experts.loc["E", "weight"] == 0
    assert [warning.code for warning in found.warnings] == ["answer-incomplete", "expert-unscored"]


@pytest.mark.parametrize("nothing", ["NA", "n/a", "-"])
def test_a_word_for_no_answer_is_an_empty_cell_but_may_be_a_name(answers, nothing):
    written = answers.replace({"expert": {"A": "NA"}}).astype(object).reset_index(drop=True)
    written.loc[written.duplicated("question"), "truth"] = nothing
    written.loc[len(written)] = {"expert": "NA", "question": "Q99", **dict.fromkeys([*COLUMNS, "truth"], nothing)}
    assert br.score_experts(written).experts.equals(br.score_experts(answers).experts.rename({"A": "NA"}))


def test_experts_too_poor_for_floating_point_are_still_ranked():
    rows = [(name, q, 1, 2, high, 9) for q in range(400) for name, high in (("A", 3), ("B", 3 if q else 10))]
    found = br.score_experts(pd.DataFrame(rows, columns=["expert", "question", *COLUMNS, "truth"])).experts
    assert found["calibration"].max() == 0
    assert found.loc["B", "weight"] > 0.99


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("A,Q,1,3,2,2,", "", "line 2: the answers are out of order"),
        ("A,Q,1,2,3,2,\nB,Q,1,2,3,2.5,", "", "line 3: question Q has two truths"),
        ("A,Q,0,2,3,2,\nB,Q,1,2,3,,log", "", "line 2: q05 is 0, but question Q is on a log scale"),
        ("A,Q,1,2,3,0,log", "", "truth is 0"),
        ("A,Q,1,2,3,2,log\nB,Q,1,2,3,,linear", "", "two scales"),
        ("A,Q,1,2,3,2,\nA,Q,1,2,4,,", "", "answers Q twice"),
        ("A,Q,1,2,3,,", "", "--truths"),
        ("A,Q,1,2,3,2,", "--cutoff 0.99", "no expert reaches"),
        ("A,Q,1,2,3,2,", "--cutoff good", "--cutoff is 'good'"),
    ],
)
def test_bad_answers_are_refused(rows, options, message, tmp_path):
    (path := tmp_path / "answers.csv").write_text(f"expert,question,q05,q50,q95,truth,scale\n{rows}\n")
    assert_refused("experts score {path} " + options, message, path=path)


def test_the_latent_index_starts_from_the_scores_in_any_form(tmp_path):
    scored = run("experts score {pump_questions} --json --out {at}/scores.csv", at=tmp_path)
    (tmp_path / "scores.json").write_text(scored.stdout)
    expected = br.score_experts(br.datasets.path("pump_questions")).experts["weight"].tolist()
    for weights in ("{pump_questions}", "{at}/scores.csv", "{at}/scores.json"):
        found = facts("fit {pump} --model bp --show-priors --experts {pump_panel} --weights " + weights, at=tmp_path)
        assert [row["weight"] for row in found["priors"]["mttf"]] == pytest.approx(expected)
    with pytest.raises(br.InputError, match="no weight for expert B"):
        br.read_panel(br.datasets.path("pump_panel"), weights={"A": 1.0})


@pytest.mark.parametrize("space", ["\u00a0", "\t", "\n", "  "])
def test_an_odd_space_does_not_split_a_question(answers, space):
    plain = answers.assign(question=answers["question"].str.replace("Q", "Seal "))
    odd = plain.copy()
    odd.loc[0, "question"] = f"Seal{space}0"
    assert br.score_experts(odd).experts.equals(br.score_experts(plain).experts)


def test_a_question_misspelt_by_one_expert_is_pointed_out(answers):
    typed = answers.assign(question=answers["question"].str.replace("Q", "Seal life "))
    typed.loc[0, ["question", "truth"]] = "Seal lfie 0", np.nan
    with pytest.warns(br.DataWarning, match="A answered Seal lfie 0, .* skipped Seal life 0"):
        br.score_experts(typed)
