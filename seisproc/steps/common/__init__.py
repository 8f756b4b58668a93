"""What the steps share: their contract, their groups of options, and the work on files."""
