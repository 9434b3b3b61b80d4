"""What decides a settlement: fixings and official prices, with their checks."""
