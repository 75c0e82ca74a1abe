"""The provably best sparse directed-information network of multivariate time series."""

import importlib
from typing import TYPE_CHECKING, Any

from diopt._version import __version__ as __version__

if TYPE_CHECKING:
    from diopt import theory as theory
    from diopt.analysis.compare import compare as compare
    from diopt.analysis.significance import significance as significance
    from diopt.analysis.stability import stability as stability
    from diopt.analysis.sweep import sweep as sweep
    from diopt.errors import DioptError as DioptError
    from diopt.errors import DioptWarning as DioptWarning
    from diopt.errors import InfeasibleError as InfeasibleError
    from diopt.errors import InputError as InputError
    from diopt.errors import SolverError as SolverError
    from diopt.estimators.base import Estimator as Estimator
    from diopt.estimators.copula import CopulaDI as CopulaDI
    from diopt.estimators.discrete import DiscreteDI as DiscreteDI
    from diopt.estimators.gaussian import GaussianDI as GaussianDI
    from diopt.estimators.knn import KnnDI as KnnDI
    from diopt.estimators.poisson import PoissonDI as PoissonDI
    from diopt.estimators.var import VARModel as VARModel
    from diopt.methods.milp.write import write_model as write_model
    from diopt.methods.solve import ranked as ranked
    from diopt.methods.solve import solve as solve
    from diopt.methods.solve import top as top
    from diopt.problem.constraints.acyclic import Acyclic as Acyclic
    from diopt.problem.constraints.base import Constraint as Constraint
    from diopt.problem.constraints.budgets import LinearEdges as LinearEdges
    from diopt.problem.constraints.budgets import MaxEdges as MaxEdges
    from diopt.problem.constraints.budgets import MaxOutDegree as MaxOutDegree
    from diopt.problem.constraints.connected import Connected as Connected
    from diopt.problem.constraints.edges import Forbid as Forbid
    from diopt.problem.constraints.edges import Require as Require
    from diopt.problem.constraints.edges import Tiers as Tiers
    from diopt.problem.model import Model as Model
    from diopt.problem.problem import Problem as Problem
    from diopt.problem.results import Approximation as Approximation
    from diopt.problem.results import Ranking as Ranking
    from diopt.report.files import load as load
    from diopt.report.files import save as save
    from diopt.report.plot import plot as plot
    from diopt.series.events import bin_events as bin_events
    from diopt.series.read import read_series as read_series
    from diopt.series.timeseries import TimeSeries as TimeSeries
    from diopt.table.build import build_table as build_table
    from diopt.table.files import read_table as read_table
    from diopt.table.table import DITable as DITable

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
