"""Evidence about a result: comparisons, stability, significance and sweeps."""
