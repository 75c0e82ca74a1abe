"""Programs and files from a release keep working. Never edit the saved files."""

from pathlib import Path

import pytest

import diopt
from tests.compatibility.surface import PINNED, surface

SAVED = Path(__file__).with_name("saved")


def test_nothing_public_is_lost_or_added_by_accident():
    assert set(surface()) == set(PINNED.read_text().splitlines())


def test_star_import_and_unknown_names():
    namespace = {}
    exec("from diopt import *", namespace)
    assert set(diopt.__all__) <= set(namespace)
    assert not hasattr(diopt, "sovle")


@pytest.fixture(scope="module")
def di():
    """The scores that the table and the result were saved from."""
    return diopt.GaussianDI(SAVED / "data.csv")


@pytest.mark.parametrize("name", ["table-1.npz", "table-1.csv", "table-1.jkl"])
def test_a_saved_table_opens_whole(name, di):
    table = diopt.load(SAVED / name)
    assert (table.nodes, table.rows, len(table)) == (("rain", "=soil", "río alto"), 39, 12)
    assert table.settings["estimator"] == "gaussian"
    for target, sets in table.to_dict().items():
        assert sets == pytest.approx({parents: di.di(parents, target) for parents in sets})
    stored, fresh = (diopt.solve(diopt.Problem(scores)) for scores in (table, di))
    assert stored.objective == pytest.approx(fresh.objective) and stored.objective < stored.score


def test_a_saved_model_opens_whole():
    model = diopt.load(SAVED / "model-1.json")
    assert model.nodes == ("rain", "=soil", "río alto")
    assert model.coefficients.tolist() == [[[0.3, 0, 0], [0.9, 0.2, 0], [0, 0.8, 0.1]]]
    assert model.noise.tolist() == [1.0, 0.5, 0.25]


def test_a_saved_result_opens_whole(di):
    ranking = diopt.load(SAVED / "result-1.json")
    fresh = diopt.top(diopt.Problem(di, parents=1, constraints=[diopt.Connected()]), 2)
    assert not ranking.cut_short
    for saved, graph in zip(ranking, fresh, strict=True):
        assert (saved.parents, saved.root, saved.height) == (
            graph.parents,
            graph.root,
            graph.height,
        )
        assert (saved.status, saved.method, saved.settings["parents"]) == ("optimal", "edmonds", 1)
        numbers = [saved.score, saved.objective, saved.bound, *saved.edges["di"]]
        assert numbers == pytest.approx([graph.score] * 3 + list(graph.edges["di"]))
    assert ranking[0].edges["frequency"].tolist() == [1, 1]
    assert ranking[0].edges["p_value"].tolist() == [0.1, 0.05]
    assert ranking[0].evidence["sweep"]["k"].tolist() == [1, 2]
