"""Least-squares joint imaging of multiples and primaries (Brown (2004)), one CMP at a time.

`imaging` is the entry. It runs `fitting`, which finds the earth with one image for all modes
(by `search`, then `refinement`), and then `separate`, which frees the images. `residual` takes
the multiples that they leave.

Under those, `frame` is what stays fixed and `model` what is fitted. The model's `earth` gives
`rays`, the rays give the `operator`, and `inversion` solves for the images.
"""
