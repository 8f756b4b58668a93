"""Estimating the source wavelet, and shaping it to a short pulse."""
