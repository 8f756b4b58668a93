"""Wave separation by Green's theorem (Wu (2017)), in water and in solids."""
