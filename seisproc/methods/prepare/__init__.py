"""What every method first does to a shot: band, arrivals, direct wave, bad traces and gaps."""
