"""Removing ground roll from land shots (Wu (2017)).

`shot` is the entry. It first tries a uniform half-space: `near_surface` fits it, and `reference`
gives its wave. Otherwise `removal` builds a model from the `dispersion`: a `layered` soil, found by
`inversion` with the steps of `waveform` on a `window`, and its `side_scatter`; then any `modes`
that remain; then what is `diffuse`.
"""
