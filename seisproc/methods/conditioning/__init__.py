"""Making a recorded gather fit for a flat-earth transform: muted, filled in and de-aliased."""
