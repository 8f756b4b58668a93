"""Transforms, interpolation and solvers."""
