"""Multiples of a 3D survey, as sums over bounce points of traces that are made on demand.

`survey` cuts the shots into groups, and `group` predicts one with the sums of `surface` or
`internal`. Those take their traces from `legs`, which streams them from an `archive`.
"""
