"""Smiles: Black's formula, the fitted density, its wings and shocks to it."""
