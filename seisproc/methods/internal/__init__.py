"""Internal multiples over a flat earth, by the inverse scattering series.

`flat` is the entry, and finds the data's scale. `tau_p` turns a gather into b1, with a shaped
`pulse`. `series` holds the attenuator and the eliminator, whose kernels are `triple_sum` and
`reverberation`, and whose amplitudes come from `transmission`, `seabed` and `absorption`.
"""
