"""Chains, forwards, smiles, models and exchange listings."""
