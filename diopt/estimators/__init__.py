"""Estimators of directed information, and the VAR model."""
