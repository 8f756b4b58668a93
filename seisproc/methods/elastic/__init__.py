"""Waves in solid ground: the response of a half-space or a soil, and the up-going waves."""
