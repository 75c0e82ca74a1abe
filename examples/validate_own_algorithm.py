"""Check an algorithm of your own: is its graph valid, and how far is it from the optimum?"""

import diopt


def strongest_single_sources(di, k):
    """The algorithm under test. It judges each source alone, and the weakest target is the root."""
    strength = {i: {j: di.di([j], i) for j in di.nodes if j != i} for i in di.nodes}
    root = min(di.nodes, key=lambda i: max(strength[i].values()))
    ranked = {i: sorted(sources, key=sources.get, reverse=True) for i, sources in strength.items()}
    return {i: ranked[i][:k] for i in di.nodes if i != root}


for seed in range(6):
    di = diopt.GaussianDI(diopt.VARModel.random(10, seed=seed).sample(1000, seed=seed))
    problem = diopt.Problem(di, parents=2, constraints=[diopt.Connected()])
    graph = strongest_single_sources(di, 2)
    if broken := problem.violations(graph):
        print(f"network {seed}: not valid, because {broken[0]}")
    else:
        share = problem.evaluate(graph) / diopt.solve(problem).objective
        print(f"network {seed}: valid, with {share:.1%} of the proved optimum")
