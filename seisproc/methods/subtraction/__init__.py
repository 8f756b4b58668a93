"""Matching a model of the multiples to the data, sparing the primaries."""
