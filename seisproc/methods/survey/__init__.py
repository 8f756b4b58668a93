"""Multiples of a dipping earth, predicted along lines (2D, 2.5D) and over areas (3D)."""
