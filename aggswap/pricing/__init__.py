"""Moments, quotes, values and risk."""
