"""The public names, which the package re-exports."""

from aggswap.api.backtests import backtest, compare, efficiency, sweep
from aggswap.api.demo import demo
from aggswap.api.fixings import fix
from aggswap.api.markets import calibrate, index, moments, premia
from aggswap.api.quotes import quote
from aggswap.api.trades import hedge, risk, value, write_positions
from aggswap.contracts.aggregating import (
    ArithmeticThirdMomentSwap,
    ArithmeticVarianceSwap,
    CentralMomentSwap,
    CorridorVarianceSwap,
    CustomSwap,
    DownVarianceSwap,
    EntropyVarianceSwap,
    FourthMomentSwap,
    GeneralisedVarianceSwap,
    LogVarianceSwap,
    NeubergerGeometricSwap,
    NeubergerThirdMomentSwap,
    PowerVarianceSwap,
    SecondMomentSwap,
    SimpleVarianceSwap,
    ThirdMomentSwap,
    UpVarianceSwap,
)
from aggswap.contracts.catalogue import Package
from aggswap.contracts.conventional import (
    ConditionalVarianceSwap,
    ConventionalCorridorSwap,
    ConventionalFourthMomentSwap,
    ConventionalThirdMomentSwap,
    ConventionalVarianceSwap,
    GammaSwap,
    VolatilitySwap,
)
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, AggswapWarning
from aggswap.formats.markets import read_market
from aggswap.formats.orders import ticket_text
from aggswap.formats.termsheets import new, read_book, read_termsheet, schema, termsheet_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.curves import ZeroCurve
from aggswap.market.models import Bates, BlackScholes, Heston
from aggswap.market.quantlib import QuantLibMarket

__all__ = [
    "AggswapError",
    "AggswapWarning",
    "ArithmeticThirdMomentSwap",
    "ArithmeticVarianceSwap",
    "Bates",
    "BlackScholes",
    "CentralMomentSwap",
    "ConditionalVarianceSwap",
    "ConventionalCorridorSwap",
    "ConventionalFourthMomentSwap",
    "ConventionalThirdMomentSwap",
    "ConventionalVarianceSwap",
    "CorridorVarianceSwap",
    "CustomSwap",
    "DownVarianceSwap",
    "EntropyVarianceSwap",
    "FourthMomentSwap",
    "GammaSwap",
    "GeneralisedVarianceSwap",
    "HedgePolicy",
    "Heston",
    "LogVarianceSwap",
    "NeubergerGeometricSwap",
    "NeubergerThirdMomentSwap",
    "Package",
    "PowerVarianceSwap",
    "QuantLibMarket",
    "SecondMomentSwap",
    "SimpleVarianceSwap",
    "Termsheet",
    "ThirdMomentSwap",
    "UpVarianceSwap",
    "VolatilitySwap",
    "ZeroCurve",
    "backtest",
    "calibrate",
    "compare",
    "demo",
    "efficiency",
    "fix",
    "hedge",
    "index",
    "moments",
    "new",
    "premia",
    "quote",
    "read_book",
    "read_market",
    "read_termsheet",
    "risk",
    "schema",
    "sweep",
    "termsheet_text",
    "ticket_text",
    "value",
    "write_positions",
]
