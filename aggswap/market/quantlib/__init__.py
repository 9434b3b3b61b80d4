"""What QuantLib supplies: surfaces and engines as markets, other smile fits, and calibration."""
