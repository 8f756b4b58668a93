"""Least-squares joint imaging of multiples and primaries, after Brown (2004)."""
