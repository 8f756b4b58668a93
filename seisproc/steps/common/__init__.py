"""What the steps share: their base class and their common options."""
