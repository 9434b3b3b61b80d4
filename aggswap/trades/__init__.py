"""A trade as one value: its terms, fixings, fills and unwinds. Files are one way to keep it."""
