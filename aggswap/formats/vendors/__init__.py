"""Market data as vendors deliver it: chains, closes, rate curves and model files."""
