"""The ledger, replayed through history or simulated paths."""
