"""The physics: gathers in, arrays out."""
