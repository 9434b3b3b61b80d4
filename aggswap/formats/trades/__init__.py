"""A trade's own files: termsheets, FpML, ORE, fixings and positions."""
