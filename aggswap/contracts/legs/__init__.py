"""Floating legs: what each one accrues, what it is expected to pay, and what hedges it."""
