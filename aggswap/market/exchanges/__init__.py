"""What exchanges list: contract terms, trading days and futures."""
