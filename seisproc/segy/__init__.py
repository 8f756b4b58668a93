"""SEG-Y and SU files to gathers and back."""
