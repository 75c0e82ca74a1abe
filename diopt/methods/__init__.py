"""The methods that find the best graphs, and the dispatch between them."""
