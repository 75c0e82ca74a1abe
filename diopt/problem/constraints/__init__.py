"""Constraints: each is data, with a check that needs no solver and an encoding."""
