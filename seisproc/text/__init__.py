"""Text that people type and spreadsheets save."""
