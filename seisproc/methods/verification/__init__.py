"""How a method checks itself: planted primaries, what it removed and added, and the verdict."""
