"""Black-Scholes, Heston and Bates: moments, option prices and paths."""
