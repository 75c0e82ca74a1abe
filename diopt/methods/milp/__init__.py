"""The mixed-integer program: its formulation, its presolves and its solvers."""
