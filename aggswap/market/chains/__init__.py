"""Option chains: raw quotes, cleaning and put-call parity."""
