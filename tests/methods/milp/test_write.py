import re
from pathlib import Path

import highspy
import pytest

import diopt
from tests.problems import FewHubs, random_table

MODELS = Path(__file__).parents[3] / "models"


def optimum_of(path):
    """Solve the file as another program would, and undo the scaling as its comments say."""
    offset, scale = re.search(r"objective = (\S+) - cost / (\S+)", path.read_text()).groups()
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    return float(offset) - highs.getObjectiveValue() / float(scale)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    "rules",
    [[], [diopt.Connected()], [diopt.Connected(max_height=2), FewHubs(2)], [diopt.Acyclic()]],
    ids=len,
)
def test_a_written_model_has_the_same_optimum(rules, suffix, tmp_path):
    problem = diopt.Problem(random_table(2), constraints=rules)
    diopt.write_model(problem, tmp_path / f"model{suffix}")
    expected = diopt.solve(problem, method="brute").objective
    assert optimum_of(tmp_path / f"model{suffix}") == pytest.approx(expected, abs=1e-8)


def test_the_shipped_model_is_what_the_code_writes(tmp_path):
    scores = diopt.load(MODELS / "chain4.json").exact_di()
    problem = diopt.Problem(scores, parents=1, constraints=[diopt.Connected()])
    diopt.write_model(problem, tmp_path / "chain4.lp")
    written, shipped = ((f / "chain4.lp").read_text().split() for f in (tmp_path, MODELS))
    assert list(map(as_number, written)) == pytest.approx(list(map(as_number, shipped)), abs=1e-4)


def as_number(word):
    try:
        return float(word)
    except ValueError:
        return word


def test_a_wrong_suffix_is_refused(tmp_path):
    with pytest.raises(diopt.InputError, match=r"\.lp"):
        diopt.write_model(diopt.Problem(random_table(0)), tmp_path / "model.txt")
