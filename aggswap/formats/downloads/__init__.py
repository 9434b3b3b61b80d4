"""Today's chain and the official closes, from Deribit or Yahoo, kept as an archive."""
