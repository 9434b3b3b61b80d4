"""Get today's chain from a public source."""

import re
from pathlib import Path

from aggswap.errors import AggswapError
from aggswap.formats.desk_settings import FILE_NAME, read_settings
from aggswap.formats.downloads.archive import Download, Service, download_into
from aggswap.formats.downloads.deribit import COINS, Deribit
from aggswap.formats.downloads.yahoo import Yahoo
from aggswap.formats.text.streams import PathLike


def download(ticker: str, out: PathLike | None = None, *, url: str | None = None) -> Download:
    """Save today's option chain and the official closes in a folder that every other function can read.

    Args:
        ticker: ``"BTC"`` and ``"ETH"`` come from Deribit. Any other comes from Yahoo, and needs the ``yahoo`` extra.
        out: The folder. By default it is ``chains``, or a desk's own market.
        url: Another address for Deribit, such as its test site.

    Returns:
        A :class:`Download` with the paths of the ``chain`` and the ``closes``, and the trading ``day``. ``is_saved`` is
        false if the folder already had a better chain for that day.

    Example:
        >>> saved = aggswap.download("BTC", "chains")
        >>> saved.source, saved.is_saved
        ('Deribit', True)
    """
    name = ticker.strip().upper()
    if not re.fullmatch(r"\^?[A-Z0-9][A-Z0-9.-]{0,14}", name):
        raise AggswapError(f"{ticker!r} is not a ticker. Give one such as BTC, ETH, SPX or AAPL.")
    if url and name not in COINS:
        raise AggswapError(f"--url is for Deribit, but {name} comes from Yahoo. Leave it out.")
    folder = _folder(out)
    service: Service = Deribit(name, url) if name in COINS else Yahoo(name)
    return download_into(folder, service)


def _folder(out: PathLike | None) -> Path:
    """A desk's folder stands for its market's."""
    given = Path(out or ".")
    if (given / FILE_NAME).is_file():
        return given / str(read_settings(given).get("market", "chains"))
    return Path(out or "chains")
