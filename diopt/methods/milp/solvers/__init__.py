"""Solving a program through PuLP, without taking the solver at its word."""
