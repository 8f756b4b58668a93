"""Internal multiples, predicted from the data by the inverse scattering series."""
