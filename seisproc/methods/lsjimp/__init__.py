"""Least-squares joint imaging of multiples and primaries (Brown (2004)).

`imaging` is the entry, and `line` ties a survey's CMPs together beforehand. The picks in `earth`
give `rays`, and those give each generator's `peglegs`. The `operator` models primaries and peglegs
from one image. `fitting` takes turns at the two solvers of `inversion`, for that image and for the
generators. `untied` then solves for the part of the peglegs that departs from the image, with a
prior from a sum over `bounces` in the neighbouring CMPs.
"""
