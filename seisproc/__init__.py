"""Prestack seismic data from raw shots to primaries."""

__version__ = "0.1.0"
