"""What a termsheet says, how it is checked, and how it resolves to a swap."""
