"""Internal multiples over a flat earth, by the inverse scattering series.

`flat` is the entry. `tau_p` turns a gather into b1, with a shaped `pulse`, and `scale` finds its
size. `series` holds the attenuator and the eliminator, whose kernels are `triple_sum` and
`thin_beds`, and whose amplitudes come from `transmission` and `absorption`.
"""
