"""Termsheets, schedules, contract classes and fixings."""
