"""From the payoff wanted to tickets."""
