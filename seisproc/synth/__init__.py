"""Forward models with known answers. They share no physics with `seisproc.methods`."""
