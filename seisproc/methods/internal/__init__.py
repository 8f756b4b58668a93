"""Internal multiples over a flat earth, by the inverse scattering series.

`flat` is the entry. `tau_p` turns a gather into b1, through `slant_stack` and a shaped `pulse`.
`series` holds the attenuator and the eliminator, whose kernels are `triple_sum` and
`reverberation`, and whose amplitudes come from `transmission`, `seabed`, `absorption` and `scale`.
`limits` says where they can be believed.
"""
