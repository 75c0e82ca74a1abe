"""The figures: where nodes and edges go, and how they are drawn."""
