"""Free-surface multiples, predicted from the data alone (Lin (2016), chapter 2)."""
