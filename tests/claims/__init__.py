"""Checks what r2ch says of its error against independent truths, on cases that are generated from a seed."""
