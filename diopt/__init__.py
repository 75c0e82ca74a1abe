"""The provably best sparse network of who influences whom."""
