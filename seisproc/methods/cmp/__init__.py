"""Velocities and normal moveout of CMP gathers."""
