"""Stored scores: the table, its builder and its file formats."""
