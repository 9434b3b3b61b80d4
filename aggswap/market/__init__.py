"""Markets. Each kind gives a slice, which is one expiry on one date."""
