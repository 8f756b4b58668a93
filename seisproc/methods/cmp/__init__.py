"""What the methods on CMP gathers share: velocities, moveout and the seabed."""
