"""The provably best sparse directed-information network of multivariate time series."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `diopt --help` does not wait for the numeric stack.
_HOMES = {
    "analysis.compare": ["compare"],
    "analysis.significance": ["significance"],
    "analysis.stability": ["stability"],
    "analysis.sweep": ["sweep"],
    "errors": ["DioptError", "DioptWarning", "InfeasibleError", "InputError", "SolverError"],
    "estimators.base": ["Estimator"],
    "estimators.copula": ["CopulaDI"],
    "estimators.discrete": ["DiscreteDI"],
    "estimators.gaussian": ["GaussianDI"],
    "estimators.knn": ["KnnDI"],
    "estimators.poisson": ["PoissonDI"],
    "estimators.var": ["VARModel"],
    "methods.solve": ["ranked", "solve", "top"],
    "methods.milp.write": ["write_model"],
    "problem.constraints.acyclic": ["Acyclic"],
    "problem.constraints.base": ["Constraint"],
    "problem.constraints.budgets": ["LinearEdges", "MaxEdges", "MaxOutDegree"],
    "problem.constraints.connected": ["Connected"],
    "problem.constraints.edges": ["Forbid", "Require", "Tiers"],
    "problem.model": ["Model"],
    "problem.problem": ["Problem"],
    "problem.results": ["Approximation", "Ranking"],
    "report.files": ["load", "save"],
    "report.plot": ["plot"],
    "series.events": ["bin_events"],
    "series.read": ["read_series"],
    "series.timeseries": ["TimeSeries"],
    "table.build": ["build_table"],
    "table.files": ["read_table"],
    "table.table": ["DITable"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

__all__ = sorted([*_HOME_OF, "theory"])


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module("diopt.theory")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'diopt' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"diopt.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
