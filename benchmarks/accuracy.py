"""Recovery of known networks: our defaults beside PCMCI and conditional Granger tests."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import diopt
from benchmarks.common import Line

FLOORS = {"finance": 0.37, "dream4": 0.42, "dream3": 0.19, "netsim": 0.61}
"""The mean F1 that each family must keep, to two places."""

OTHER_SETTINGS = {"penalty": "bic", "target_lags": 2, "lags": "auto", "factors": 3}


def read_set(folder: Path) -> tuple[diopt.TimeSeries, np.ndarray]:
    """The series, and the true graph as a matrix by source, then target."""
    frame = pd.read_csv(folder / "data.csv")
    series = diopt.read_series(frame, trial="trial" if "trial" in frame else None)
    return series, as_matrix(pd.read_csv(folder / "truth.csv", dtype=str), series)


def as_matrix(edges: pd.DataFrame, series: diopt.TimeSeries) -> np.ndarray:
    place = {name: i for i, name in enumerate(series.names)}
    graph = np.zeros((len(place),) * 2, dtype=bool)
    graph[[place[n] for n in edges["source"]], [place[n] for n in edges["target"]]] = True
    return graph


def accuracy(found: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    """Precision, recall and F1."""
    right = (found & truth).sum()
    return right / max(found.sum(), 1), right / truth.sum(), 2 * right / (found.sum() + truth.sum())


def ours(series: diopt.TimeSeries, penalty: str = "auto", **options: Any) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=diopt.DioptWarning):
        estimator = diopt.GaussianDI(series, **options)
    problem = diopt.Problem(estimator, max_parents=3, penalty=penalty)
    return as_matrix(diopt.solve(problem).edges, series)


def pcmci(series: diopt.TimeSeries) -> np.ndarray:
    """P-values by source, then target, from partial correlations at one lag."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    mode = "multiple" if len(series.trials) > 1 else "single"
    frame = DataFrame(dict(enumerate(series.trials)), analysis_mode=mode)
    return PCMCI(frame, ParCorr()).run_pcmci(tau_min=1, tau_max=1)["p_matrix"][:, :, 1]


def granger(series: diopt.TimeSeries) -> np.ndarray:
    """P-values by source, then target, of each coefficient in a full VAR(1)."""
    past = np.concatenate([trial[:-1] for trial in series.trials])
    present = np.concatenate([trial[1:] for trial in series.trials])
    past, present = past - past.mean(axis=0), present - present.mean(axis=0)
    spare, inverse = len(past) - past.shape[1] - 1, np.linalg.inv(past.T @ past)
    weights = inverse @ past.T @ present
    noise = ((present - past @ weights) ** 2).sum(axis=0) / spare
    return stats.f.sf(weights**2 / np.outer(inverse.diagonal(), noise), 1, spare)


def below(p_values: np.ndarray, level: float, adjust: Callable = np.asarray) -> np.ndarray:
    """The edges whose adjusted p-values are below the level. No node's own past is a test."""
    found = ~np.eye(len(p_values), dtype=bool)
    found[found.copy()] = adjust(p_values[found]) < level
    return found


def scores_of(folder: Path) -> dict[str, tuple[float, float, float]]:
    series, truth = read_set(folder)
    p_values, fdr = pcmci(series), stats.false_discovery_control
    graphs = {
        "diopt": ours(series),
        **{f"diopt with {k}={v}": ours(series, **{k: v}) for k, v in OTHER_SETTINGS.items()},
        "PCMCI, p < 0.01": below(p_values, 0.01),
        "PCMCI, FDR 0.05": below(p_values, 0.05, fdr),
        "Granger, FDR 0.05": below(granger(series), 0.05, fdr),
    }
    return {name: accuracy(graph, truth) for name, graph in graphs.items()}


def run(data: Path) -> list[Line]:
    folders = [f for family in FLOORS for f in sorted((data / "networks" / family).iterdir())]
    # PCMCI takes nearly all the time, and uses one core.
    results = Parallel(n_jobs=-1, batch_size=1)(map(delayed(scores_of), folders))
    lines = []
    for family, floor in FLOORS.items():
        sets = {f.name: r for f, r in zip(folders, results, strict=True) if f.parent.name == family}
        methods = next(iter(sets.values()))
        means = {name: np.mean([one[name] for one in sets.values()], axis=0) for name in methods}
        rival = max((name for name in means if "PCMCI" in name), key=lambda name: means[name][2])
        shown = [name for name in means if "PCMCI" not in name or name == rival]
        figures = "; ".join("{} {:.2f} / {:.2f} / {:.2f}".format(n, *means[n]) for n in shown)
        losses = [
            f"{name} (F1: {'; '.join(f'{n} {one[n][2]:.2f}' for n in one)})"
            for name, one in sets.items()
            if any(one[n][2] > one["diopt"][2] for n in one if "diopt" not in n)
        ]
        f1 = means["diopt"][2]
        lines.append(
            (
                f"{family}, mean precision / recall / F1 of {len(sets)} sets",
                f"{figures}. Sets lost: {', '.join(losses) or 'none'}",
                f"F1 above PCMCI's, and {floor} or more",
                bool(f1 > means[rival][2] and round(f1, 2) >= floor),
            )
        )
    return lines
