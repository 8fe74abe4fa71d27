"""Starts r2ch: for one case, a sweep, a convergence study or the paper. Reads scaling studies."""
