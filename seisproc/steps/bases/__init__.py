"""The base classes of families of steps, and what only those families need."""
