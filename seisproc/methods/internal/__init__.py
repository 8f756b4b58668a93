"""Internal multiples over a flat earth, by the inverse scattering series.

`flat` is the entry, and finds the data's scale. `tau_p` turns a gather into b1, with a shaped
`pulse`. `series` holds the attenuator and the eliminator, whose kernel is `triple_sum`, and whose
amplitudes come from `transmission` and `absorption`.
"""
