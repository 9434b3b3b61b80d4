"""Martingale trees with jumps and changing volatility, on which expectations are exact sums."""

from dataclasses import dataclass

import numpy as np

from aggswap.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Tree:
    """It does not recombine: node ``i`` has the children ``i * branches`` onward."""

    forwards: tuple[FloatArray, ...]
    """By step, ``[asset, node]``, starting from 1."""
    probabilities: tuple[FloatArray, ...]
    """By step, ``[node, branch]``."""

    @classmethod
    def random(cls, steps: int = 4, assets: int = 1, seed: int = 0, volatility: float = 0.05) -> "Tree":
        """Each node has its own volatility, around ``volatility`` per step, and a rare downward jump."""
        generator = np.random.default_rng(seed)
        branches = assets + 3
        forwards = [np.ones((assets, 1))]
        probabilities = []
        for _ in range(steps):
            nodes = forwards[-1].shape[1]
            weights = generator.uniform(0.5, 1.0, (nodes, branches))
            weights[:, -1] *= 0.15
            weights /= weights.sum(axis=1, keepdims=True)
            shocks = generator.normal(size=(assets, nodes, branches))
            shocks[..., -1] = -generator.uniform(3, 6, (assets, nodes))
            growth = np.exp(volatility * generator.uniform(0.5, 1.5, (assets, nodes, 1)) * shocks)
            growth /= (weights * growth).sum(axis=-1, keepdims=True)
            forwards.append((forwards[-1][..., None] * growth).reshape(assets, -1))
            probabilities.append(weights)
        return cls(tuple(forwards), tuple(probabilities))

    @property
    def steps(self) -> int:
        return len(self.probabilities)

    def expect(self, values: FloatArray, step: int) -> FloatArray:
        """``[..., leaf]``: the expectation of ``values[..., leaf]``, as seen from each leaf's ancestor at ``step``."""
        leaves = values.shape[-1]
        for weights in self.probabilities[step:][::-1]:
            values = (values.reshape(*values.shape[:-1], *weights.shape) * weights).sum(axis=-1)
        return np.repeat(values, leaves // values.shape[-1], axis=-1)
