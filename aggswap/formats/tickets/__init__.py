"""Tickets as files: CSV, a broker's basket and FIX. Nothing is ever sent."""
