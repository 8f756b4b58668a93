"""Job files, and running their steps over gathers or tiles."""
