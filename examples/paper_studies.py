"""Rerun the three simulation studies of "Bounded Degree Approximations of Stochastic Networks".

By default they run small, in seconds. --full runs them at the paper's size, in minutes.
Graphs are chosen on DI estimated from 1,000 steps, and judged on the network's exact DI.
"""

import argparse
import functools
import itertools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import diopt

ALGORITHMS = {
    "optimal": ("independent", []),
    "greedy": ("greedy", []),
    "optimal connected": ("edmonds", [diopt.Connected()]),
    "greedy connected": ("greedy", [diopt.Connected()]),
}
RANKS = [1, 5, 10]


class Trial:
    """A random network, a sample of it, and the exact DI by which graphs are judged."""

    def __init__(self, m, seed):
        model = diopt.VARModel.random(m, seed=seed)
        self.estimate = diopt.GaussianDI(model.sample(1000, seed=seed))
        self.exact_di = functools.cache(model.exact_di().di)
        self.true_total = sum(self.exact_di(parents, i) for i, parents in model.parents.items())

    def ranked(self, k, algorithm):
        method, constraints = ALGORITHMS[algorithm]
        problem = diopt.Problem(self.estimate, parents=k, constraints=constraints)
        return diopt.ranked(problem, method=method, n_jobs=1)

    def percent(self, graph):
        """A graph's exact DI, as a percentage of that of the true parents."""
        total = sum(self.exact_di(parents, i) for i, parents in graph.parents.items())
        return 100 * total / self.true_total

    def top(self, k, algorithm, r):
        return [self.percent(graph) for graph in itertools.islice(self.ranked(k, algorithm), r)]

    def every_graph(self, k, di):
        """The percentage of each unconnected graph, in a fixed order, under this DI."""
        nodes, totals = self.estimate.nodes, np.zeros(1)
        for i in nodes:
            sets = itertools.combinations([j for j in nodes if j != i], k)
            totals = np.add.outer(totals, [di(parents, i) for parents in sets]).ravel()
        return 100 * totals / self.true_total


def greedy_against_optimal(trials):
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for axes, (m, k) in zip(figure.subplots(1, 2), [(6, 2), (15, 4)], strict=True):
        ratios, matches = [], []
        for trial in (Trial(m, seed) for seed in range(trials)):
            greedy, best = (next(trial.ranked(k, name)) for name in ("greedy", "optimal"))
            ratios.append(100 * trial.percent(greedy) / trial.percent(best))
            matches.append(greedy.parents == best.parents)
        print(
            f"  m={m}, K={k}: the same graph in {np.mean(matches):.1%} of {trials} trials; ratio "
            f"{np.mean(ratios):.2f}% ± {np.std(ratios):.2f}%, least {min(ratios):.1f}%"
        )
        edges = np.arange(np.floor(min(*ratios, 95)) - 0.25, max(ratios) + 0.75, 0.5)
        axes.hist(ratios, edges, weights=np.full(trials, 100 / trials))
        axes.set(title=f"m={m}, K={k}", xlabel="greedy / optimal (%)", ylabel="trials (%)")
    return figure


def top_ten(trials):
    figure = Figure(figsize=(10, 6), layout="constrained")
    cases = [(6, 1), (6, 2), (6, 4), (15, 2), (15, 4), (15, 8)]
    for axes, (m, k) in zip(figure.subplots(2, 3, sharey=True).flat, cases, strict=True):
        networks = [Trial(m, seed) for seed in range(trials)]
        summary = []
        for place, name in enumerate(ALGORITHMS):
            tops = np.array([trial.top(k, name, 10) for trial in networks])[:, np.array(RANKS) - 1]
            means = tops.mean(axis=0)
            places = np.arange(len(RANKS)) + 0.2 * place - 0.3
            axes.bar(places, means, 0.2, yerr=tops.std(axis=0), label=name)
            summary.append(f"{name} {means[0]:.1f} to {means[-1]:.1f}")
        print(f"  m={m}, K={k}: {', '.join(summary)}")
        axes.set_xticks(range(len(RANKS)), [f"rank {rank}" for rank in RANKS])
        axes.set_title(f"m={m}, K={k}")
    figure.supylabel("DI of the true parents (%)", fontsize="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def decay(trials, m, first=1000):
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    (single, mean), (jumps, error) = figure.subplots(2, 2)
    networks, curves = [Trial(m, seed) for seed in range(trials)], []
    errors = {"optimal": [], "greedy": []}
    for number, trial in enumerate(networks):
        # Sorting all the graphs gives Algorithm 5's order, as every_rank checks, and is quicker.
        exact, estimated = (trial.every_graph(2, di) for di in (trial.exact_di, trial.estimate.di))
        order = np.argsort(-estimated)
        shown = np.linspace(0, len(order) - 1, 2000).astype(int)
        curves.append(exact[order[shown]])
        if number < 3:
            single.plot(shown + 1, curves[-1], ".", markersize=1.5, color=f"C{number}")
            single.plot(shown + 1, estimated[order[shown]], color="black", linewidth=0.8)
        for name, found in errors.items():
            found.append(np.sort(exact)[::-1][:first] - trial.top(2, name, first))

    single.set_title("Three trials: exact (dots) and estimated (lines)")
    band(mean, shown + 1, curves)
    mean.set_title(f"Exact, mean and deviation of {trials} trials")
    quartiles = np.mean(curves, axis=0)[[0, 500, 1000, 1500, -1]]
    print(f"  mean at the first rank, the quartiles and the last: {np.round(quartiles, 1)}")

    for name, found in errors.items():
        band(error, np.arange(first) + 1, found, label=name)
        print(
            f"  ordering error of {name} search in the first {first:,} ranks: mean "
            f"{np.mean(found):.2f} points, deviation at most {np.std(found, axis=0).max():.2f}"
        )
    error.set(title="Ordering error", xlabel="rank", ylabel="true r-th best less ours (points)")
    error.legend()

    apart = np.abs(np.subtract(errors["greedy"], errors["optimal"])).mean(axis=1)
    every_rank(jumps, networks[apart.argmax()])
    for axes in (single, mean, jumps):
        axes.set(xlabel="rank", ylabel="DI of the true parents (%)")
    return figure


def every_rank(axes, trial):
    """Stream both rankings to their end."""
    for name, color in (("greedy", "C1"), ("optimal", "C0")):
        scores = np.fromiter((graph.score for graph in trial.ranked(2, name)), float)
        percents = 100 * scores / trial.true_total
        axes.plot(np.arange(len(scores)) + 1, percents, color=color, linewidth=1, label=name)
    assert np.allclose(percents, np.sort(trial.every_graph(2, trial.estimate.di))[::-1])
    print(f"  Algorithm 5 gave all {len(scores):,} graphs in sorted order")
    axes.set(title="Estimated, where greedy starts furthest off", xscale="log")
    axes.legend()


def band(axes, ranks, curves, label=None):
    mean, deviation = np.mean(curves, axis=0), np.std(curves, axis=0)
    axes.plot(ranks, mean, linewidth=1, label=label)
    axes.fill_between(ranks, mean - deviation, mean + deviation, alpha=0.25, linewidth=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run at the paper's size")
    parser.add_argument("--output", type=Path, default="paper_figures", help="the figures' folder")
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    for study, small, full in [
        (greedy_against_optimal, [20], [250]),
        (top_ten, [2], [250]),
        (decay, [5, 5], [150, 6]),
    ]:
        path = args.output / f"{study.__name__}.png"
        print(path, flush=True)
        study(*(full if args.full else small)).savefig(path, dpi=90)


if __name__ == "__main__":
    main()
