"""A constraint of your own: only a few series may drive the others."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import diopt


@dataclass(frozen=True)
class MaxDrivers:
    n: int

    def violations(self, parents: Mapping) -> Iterator[str]:
        drivers = {source for sources in parents.values() for source in sources}
        if len(drivers) > self.n:
            yield f"{len(drivers)} series have children, above {self.n}"

    def encode(self, model: diopt.Model) -> None:
        drives = {node: model.variable(f"drives {node}", integer=True) for node in model.nodes}
        for source, target in model.edges:
            model.add(model.edge(source, target) <= drives[source])
        model.add(model.sum(drives.values()) <= self.n)


di = diopt.GaussianDI(Path(__file__).with_name("macro.csv"))
for n in (1, 2, 3):
    best = diopt.solve(diopt.Problem(di, max_parents=2, constraints=[MaxDrivers(n)]))
    drivers = ", ".join(sorted(set(best.edges["source"])))
    print(f"at most {n}: objective {best.objective:.4f} ({best.status}), from {drivers}")
