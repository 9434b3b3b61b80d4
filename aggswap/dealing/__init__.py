"""A deal that can be done: its design, its all-in price and the client's view of it."""
