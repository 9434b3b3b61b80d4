from . import theory
from .api.analytics import calibrate, index, moments, premia
from .api.backtests import backtest, compare, efficiency, sweep
from .api.demo import demo
from .api.desks import day, init
from .api.downloads import download
from .api.explanations import explain
from .api.fills import fill
from .api.fixings import fix
from .api.hedges import hedge, write_positions
from .api.history import roll, series
from .api.quotes import quote
from .api.structures import confirm, structure
from .api.unwinds import unwind
from .api.valuations import risk, value
from .backtesting.comparisons import Comparison, Sweep
from .backtesting.efficiency import Efficiency
from .backtesting.history import Backtest
from .backtesting.moment_series import Series
from .backtesting.premia import Premia
from .backtesting.rolls import Roll
from .backtesting.simulation import Simulation
from .contracts.aggregating import (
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
from .contracts.conventional import (
    ConditionalVarianceSwap,
    ConventionalCorridorSwap,
    ConventionalFourthMomentSwap,
    ConventionalThirdMomentSwap,
    ConventionalVarianceSwap,
    GammaSwap,
    VolatilitySwap,
)
from .contracts.packages import Package
from .contracts.terms.termsheets import Termsheet
from .dealing.confirmations import Confirmation
from .dealing.days import Day
from .dealing.quotes import Ladder, Quote
from .dealing.structures import Structure
from .dealing.unwinds import Unwind
from .errors import AggswapError, AggswapWarning
from .formats.downloads.archive import Download
from .formats.tickets.ticket_files import ticket_text
from .formats.trades.json_schema import schema
from .formats.trades.samples import new
from .formats.trades.termsheet_files import read_book, read_termsheet
from .formats.trades.termsheet_writer import termsheet_text
from .formats.vendors.market_files import read_market
from .hedging.fills import Fills
from .hedging.hedges import Hedge
from .hedging.policies import HedgePolicy
from .market.curves import ZeroCurve
from .market.markets import Market
from .market.models.parameters import Bates, BlackScholes, Heston
from .market.quantlib.calibration import Calibration
from .market.quantlib.quantlib_market import QuantLibMarket
from .pricing.books import Book
from .pricing.explanations import Explanation
from .pricing.fixings import BackFill
from .pricing.indices import Index
from .pricing.moments import Moments
from .pricing.risk import Risk
from .pricing.valuations import Fixing, Valuation
from .result import Result
from .trades.trade import Trade

__version__: str
__all__ = [
    "AggswapError",
    "AggswapWarning",
    "ArithmeticThirdMomentSwap",
    "ArithmeticVarianceSwap",
    "BackFill",
    "Backtest",
    "Bates",
    "BlackScholes",
    "Book",
    "Calibration",
    "CentralMomentSwap",
    "Comparison",
    "ConditionalVarianceSwap",
    "Confirmation",
    "ConventionalCorridorSwap",
    "ConventionalFourthMomentSwap",
    "ConventionalThirdMomentSwap",
    "ConventionalVarianceSwap",
    "CorridorVarianceSwap",
    "CustomSwap",
    "Day",
    "DownVarianceSwap",
    "Download",
    "Efficiency",
    "EntropyVarianceSwap",
    "Explanation",
    "Fills",
    "Fixing",
    "FourthMomentSwap",
    "GammaSwap",
    "GeneralisedVarianceSwap",
    "Hedge",
    "HedgePolicy",
    "Heston",
    "Index",
    "Ladder",
    "LogVarianceSwap",
    "Market",
    "Moments",
    "NeubergerGeometricSwap",
    "NeubergerThirdMomentSwap",
    "Package",
    "PowerVarianceSwap",
    "Premia",
    "QuantLibMarket",
    "Quote",
    "Result",
    "Risk",
    "Roll",
    "SecondMomentSwap",
    "Series",
    "SimpleVarianceSwap",
    "Simulation",
    "Structure",
    "Sweep",
    "Termsheet",
    "ThirdMomentSwap",
    "Trade",
    "Unwind",
    "UpVarianceSwap",
    "Valuation",
    "VolatilitySwap",
    "ZeroCurve",
    "backtest",
    "calibrate",
    "compare",
    "confirm",
    "day",
    "demo",
    "download",
    "efficiency",
    "explain",
    "fill",
    "fix",
    "hedge",
    "index",
    "init",
    "moments",
    "new",
    "premia",
    "quote",
    "read_book",
    "read_market",
    "read_termsheet",
    "risk",
    "roll",
    "schema",
    "series",
    "structure",
    "sweep",
    "termsheet_text",
    "theory",
    "ticket_text",
    "unwind",
    "value",
    "write_positions",
]
