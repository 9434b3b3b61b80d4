"""The paper on arrays. There are no dates, money or files here."""

from aggswap.theory.characteristics import Characteristic
from aggswap.theory.checks import check_aggregation, pde_residual
from aggswap.theory.estimators import log_martingale_transform, minimum_variance_holdings, realised
from aggswap.theory.families import CentralMoment, Geometric, PowerVariance
from aggswap.theory.payoffs import PowerLog, power_log_weight
from aggswap.theory.trees import Tree

__all__ = [
    "CentralMoment",
    "Characteristic",
    "Geometric",
    "PowerLog",
    "PowerVariance",
    "Tree",
    "check_aggregation",
    "log_martingale_transform",
    "minimum_variance_holdings",
    "pde_residual",
    "power_log_weight",
    "realised",
]
