"""Multiples of a dipping earth, along a line (2D, 2.5D); and what `swath` shares for 3D."""
