"""Ground roll modelled from the data alone, for when no uniform solid explains it."""
