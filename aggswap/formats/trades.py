"""Variance and volatility swaps from FpML confirmations and ORE portfolios, as termsheet fields.

Every element of the product is either read or refused by name. None is passed over.
"""

import re
from datetime import date
from math import isclose, isfinite, sqrt
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from aggswap.errors import AggswapError, some, warn
from aggswap.market.listings import LISTINGS

_ROOTS = {
    **dict.fromkeys(("SPX", "SP500", "SP5", "GSPC"), "SPXW"),
    **dict.fromkeys(("STOXX50E", "SX5E"), "OESX"),
    "RUT": "RUTW",
    "NSEI": "NIFTY",
}
_CALENDARS = {
    **dict.fromkeys(("XNYS", "XCBO", "XNAS", "NYSE", "US-NYSE", "US", "USD"), "NYSE"),
    **dict.fromkeys(("XLON", "XLIF", "IFLL", "UK", "GB", "GBP"), "LSE"),
    **dict.fromkeys(("XEUR", "XETR"), "Eurex"),
    **dict.fromkeys(("TARGET", "EUR"), "TARGET"),
    "XNSE": "NSE",
    "XTKS": "Japan",
    "XHKG": "HKEX",
}
_PRODUCTS = (
    "varianceSwap",
    "varianceSwapTransactionSupplement",
    "volatilitySwap",
    "volatilitySwapTransactionSupplement",
)
_AROUND_A_PRODUCT = (
    "tradeHeader",
    "calculationAgent",
    "calculationAgentBusinessCenter",
    "documentation",
    "governingLaw",
)
_LABELS = ("productType", "productId", "primaryAssetClass", "legIdentifier", "description", "relatedExchangeId")
_MOST_ELEMENTS = 200_000


class _Terms:
    """An element whose parts are ticked off as they are read."""

    def __init__(self, element: Element, source: str) -> None:
        self.element, self.source = element, source
        self.problems: list[str] = []
        self._read: set[Element] = set()

    def find(self, path: str) -> Element | None:
        found = self.element.find(path)
        if found is not None:
            self._read.update(found.iter())
        return found

    def text(self, path: str, required: bool = False) -> str:
        found = self.find(path)
        text = "" if found is None else (found.text or "").strip()
        if required and not text:
            raise AggswapError(f"{self.source}: {_last(path)} is missing. Add it to the trade.")
        return text

    def number(self, path: str, required: bool = False) -> float | None:
        text = self.text(path, required)
        try:
            if text and not (isfinite(float(text)) and float(text) > 0):
                raise ValueError
        except ValueError:
            raise AggswapError(
                f"{self.source}: {_last(path)} is {text[:40]!r}, but it must be a number above zero."
            ) from None
        return float(text) if text else None

    def day(self, path: str) -> date:
        text = self.text(path, required=True)
        try:
            return date.fromisoformat(re.sub(r"(Z|[+-]\d\d:\d\d)$", "", text))
        except ValueError:
            raise AggswapError(f"{self.source}: {_last(path)} is {text[:40]!r}. Write it as year-month-day.") from None

    def flag(self, path: str) -> bool:
        return self.text(path).lower() in ("true", "1", "y", "yes")

    def only(self, path: str, *allowed: str) -> None:
        if (text := self.text(path)) and text.lower() not in (value.lower() for value in allowed):
            self.problems.append(f"{_last(path)} is {text[:40]}, and only {allowed[0]} is supported")

    def finish(self) -> None:
        labels = {part for e in self.element.iter() if e.tag in _LABELS for part in e.iter()}
        known = self._read | labels

        def unread(element: Element, depth: int = 0) -> list[str]:
            if element in known:
                return []
            if depth > 20 or known.isdisjoint(element.iter()):
                return [element.tag]
            return [name for child in element for name in unread(child, depth + 1)]

        problems = self.problems + [f"{name} is not supported" for name in dict.fromkeys(unread(self.element))]
        if problems:
            raise AggswapError(f"{self.source}: this trade cannot be honoured: {'; '.join(problems)}.")


def _last(path: str) -> str:
    return next(part for part in reversed(path.split("/")) if part not in ("unadjustedDate", "adjustableDate"))


def xml_trades(content: bytes | str, source: str, party: str | None, strike_units: str | None) -> list[dict[str, Any]]:
    try:
        root = fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise AggswapError(
            f"{source}: it has a DOCTYPE or entities, which are refused as unsafe. Remove them."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        raise AggswapError(f"{source}: not well-formed XML ({error}).") from None
    for count, element in enumerate(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        if count > _MOST_ELEMENTS:
            raise AggswapError(f"{source}: over the limit of {_MOST_ELEMENTS:,} XML elements. Split it.")
    trades = [_ore(trade, source) for trade in root.iter("Trade")]
    trades += [_fpml(trade, root, source, party, strike_units) for trade in root.iter("trade")]
    if not trades:
        raise AggswapError(f"{source}: it holds neither an FpML trade nor an ORE Trade.")
    return trades


def _underlying(terms: _Terms, name: str, exchange: str, currency: str) -> str | dict[str, Any]:
    symbol, calendar = (re.sub(r"\W", "", name.rpartition(":")[2]).upper()[:16], _CALENDARS.get(exchange.upper()))
    if listing := LISTINGS.get(_ROOTS.get(symbol, symbol)):
        if currency not in ("", listing.currency):
            terms.problems.append(f"it pays {currency} on an underlying in {listing.currency}, which is a quanto")
        if exchange and calendar != listing.calendar:
            terms.problems.append(f"its calendar is {exchange}, but {listing.root} trades on {listing.calendar}'s")
        return listing.root
    if calendar is None:
        terms.problems.append(f"the calendar {exchange or '(none)'} is not one of {', '.join(_CALENDARS)}")
    elif not terms.problems:
        warn(
            f"{terms.source}: {name} is not a known listing, so its lots have multiplier 1. `aggswap convert` gives a termsheet to edit."
        )
    return {"root": symbol, "calendar": calendar, "multiplier": 1, "currency": currency or "USD"}


def _ore(trade: Element, source: str) -> dict[str, Any]:
    terms, data = _Terms(trade, source), "EquityVarianceSwapData/"
    if (kind := terms.text("TradeType", required=True)) != "EquityVarianceSwap":
        raise AggswapError(f"{source}: TradeType {kind[:40]} is not supported. Only EquityVarianceSwap is.")
    terms.find("Envelope")
    terms.only(data + "Underlying/Type", "Equity")
    terms.only(data + "Underlying/IdentifierType", "RIC", "BBG")
    terms.only(data + "AddPastDividends", "false", "n", "no")
    terms.only(data + "MomentType", "Variance", "Volatility")
    strike = terms.number(data + "Strike", required=True) or 0.0
    if strike >= 3:
        terms.problems.append(f"Strike is {strike:g}, but ORE's is a decimal such as {strike / 100:g}")
    name = terms.text(data + "Underlying/Name") or terms.text(data + "Name", required=True)
    calendar = terms.text(data + "Calendar")
    fields = {
        "contract": "volatility"
        if terms.text(data + "MomentType").lower() == "volatility"
        else "conventional_variance",
        "id": trade.get("id"),
        "underlying": _underlying(terms, name, calendar, terms.text(data + "Currency", required=True)),
        "side": terms.text(data + "LongShort", required=True).lower(),
        "trade_date": terms.day(data + "StartDate"),
        "maturity": terms.day(data + "EndDate"),
        "vega_notional": terms.number(data + "Notional", required=True),
        "strike_vol": round(100 * strike, 10),
    }
    terms.finish()
    if calendar.upper() in ("US", "USD", "UK", "GB", "GBP"):
        warn(f"{source}: Calendar {calendar} is taken as the stock exchange's, whose holidays differ from the banks'.")
    return fields


def _fpml(trade: Element, root: Element, source: str, party: str | None, strike_units: str | None) -> dict[str, Any]:
    products = [child for child in trade if child.tag not in _AROUND_A_PRODUCT]
    if strangers := [child.tag for child in products if child.tag not in _PRODUCTS] or ["no product"] * (not products):
        raise AggswapError(f"{source}: {some(strangers)} is not supported. Only variance and volatility swaps are.")
    kind = "variance" if products[0].tag.startswith("variance") else "volatility"
    legs = [leg for product in products for leg in product.findall(f"{kind}Leg")]
    if len(legs) != 1:
        raise AggswapError(
            f"{source}: it has {len(legs)} {kind}Leg elements. A dispersion swap is not supported; only one leg is."
        )
    terms, leg = _Terms(products[0], source), f"{kind}Leg/"
    amount, asset = f"{leg}amount/{kind}/", f"{leg}underlyer/singleUnderlyer/index/"
    header = _Terms(trade, source)
    fields: dict[str, Any] = {
        "contract": "conventional_variance" if kind == "variance" else "volatility",
        "id": header.text("tradeHeader/partyTradeIdentifier/tradeId") or None,
        "trade_date": header.day("tradeHeader/tradeDate"),
    }
    for name, path in (("maturity", "valuation/valuationDate"), ("start_date", "amount/observationStartDate")):
        if name == "maturity" or terms.element.find(leg + path) is not None:
            fields[name] = terms.day(f"{leg}{path}/adjustableDate/unadjustedDate")
            terms.only(f"{leg}{path}/adjustableDate/dateAdjustments/businessDayConvention", "NotApplicable", "NONE")
    terms.only(leg + "settlementType", "Cash")
    terms.only(amount + "closingLevel", "true", "1")
    terms.only(amount + "initialLevelSource", "ClosingPrice")
    for dividends in ("optionsExchangeDividends", "additionalDividends", "allDividends"):
        terms.only(f"{leg}amount/{dividends}", "false", "0")
    currencies = {
        terms.text(path)
        for path in (asset + "currency", leg + "settlementCurrency", amount + "varianceAmount/currency")
    } - {""}
    if len(currencies) > 1:
        terms.problems.append(f"it mixes {' and '.join(sorted(currencies))}, which is a quanto")
    if terms.find(f"{leg}underlyer/singleUnderlyer/equity") is not None:
        terms.problems.append("the underlyer is a single equity, whose returns would need adjusting for dividends")
    elif name := terms.text(asset + "instrumentId"):
        fields["underlying"] = _underlying(terms, name, terms.text(asset + "exchangeId"), min(currencies, default=""))
    if count := terms.number(amount + "expectedN"):
        fields["expected_n"] = int(count) if count.is_integer() else count
    fields |= _variance(terms, amount, strike_units) if kind == "variance" else _volatility(terms, amount)
    official = [
        name for name in ("futuresPriceValuation", "optionsPriceValuation") if terms.flag(f"{leg}valuation/{name}")
    ]
    terms.find(amount + "exchangeTradedContractNearest")
    payer, receiver = (terms.find(leg + name) for name in ("payerPartyReference", "receiverPartyReference"))
    terms.finish()
    fields["side"] = _side(root, source, party, payer, receiver)
    if official:
        warn(f"{source}: {official[0]} applies, so give the exchange-traded contract's official price as --settlement.")
    return fields


def _side(root: Element, source: str, party: str | None, payer: Element | None, receiver: Element | None) -> str:
    names = {
        p.get("id"): [(e.text or "").strip() for e in p if e.tag in ("partyId", "partyName")]
        for p in root.iter("party")
    }
    choices = []
    for side, reference in (("short", payer), ("long", receiver)):
        if reference is None or not (href := reference.get("href")):
            raise AggswapError(f"{source}: the leg must name its payer and its receiver.")
        if party and party.casefold() in (name.casefold() for name in (href, *names.get(href, ()))):
            return side
        choices.append(f"{href} ({some([*names.get(href, ()), side])})")
    raise AggswapError(f"{source}: say which party you are with --party: {' or '.join(choices)}.")


def _volatility(terms: _Terms, amount: str) -> dict[str, Any]:
    strike = terms.number(amount + "volatilityStrikePrice", required=True) or 0.0
    capped = terms.flag(amount + "volatilityCap/applicable")
    factor, total = (terms.number(f"{amount}volatilityCap/{n}") for n in ("volatilityCapFactor", "totalVolatilityCap"))
    if factor and total and not isclose(factor * strike, total, rel_tol=1e-4):
        terms.problems.append(f"totalVolatilityCap is {total:g}, but volatilityCapFactor gives {factor * strike:g}")
    if capped and not (factor or total):
        terms.problems.append("volatilityCap applies but has no level")
    cap = (factor or (total or 0.0) / strike) if capped else None
    return {
        "vega_notional": terms.number(amount + "vegaNotionalAmount", required=True),
        "strike_vol": strike,
        "cap": cap,
    }


def _variance(terms: _Terms, amount: str, strike_units: str | None) -> dict[str, Any]:
    size, vega = (
        terms.number(amount + "varianceAmount/amount", required=True) or 0.0,
        terms.number(amount + "vegaNotionalAmount"),
    )
    volatility = terms.number(amount + "volatilityStrikePrice")
    name, stated = "volatilityStrikePrice", volatility or 0.0
    readings = [stated]
    if not volatility:
        name, stated = ("varianceStrikePrice", terms.number(amount + "varianceStrikePrice", required=True) or 0.0)
        readings = [sqrt(stated), stated]
    if vega:  # the amounts imply a strike, which must be the stated one in points or as a decimal
        readings = [
            k for k in (*readings, *(100 * k for k in readings)) if isclose(k, vega / (2 * size), rel_tol=1e-3)
        ][:1]
        if not readings:
            terms.problems.append(
                f"{name} is {stated:g}, but vegaNotionalAmount and varianceAmount imply a strike of "
                f"{vega / (2 * size):.5g} volatility points, or {(vega / (2 * size)) ** 2:.5g} in variance"
            )
    elif not volatility and strike_units:
        readings = [readings[strike_units == "volatility"]]
    elif not volatility and stated > 200:
        warn(
            f"{terms.source}: {name} {stated:g} is too high for a volatility, so it is read as {sqrt(stated):.4g} squared."
        )
    elif not volatility:
        terms.problems.append(
            f"{name} {stated:g} could be a volatility of {stated:g} or of {sqrt(stated):.4g}, and no vegaNotionalAmount "
            "settles it (say which with --strike-units variance or volatility)"
        )
    strike = readings[0] if readings else 1.0
    fields: dict[str, Any] = {"vega_notional": 2 * strike * size, "strike_vol": strike}
    multiple = terms.number(amount + "unadjustedVarianceCap")
    if terms.flag(amount + "varianceCap"):
        if multiple and not 1 < multiple <= 400:
            terms.problems.append(f"unadjustedVarianceCap is {multiple:g}, which is no multiple of the variance strike")
        fields["cap"] = sqrt(multiple or 2.5**2)
        warn(f"{terms.source}: varianceCap is read as {fields['cap']:.4g} times the strike, in volatility.")
    if terms.element.find(bounds := amount + "boundedVariance") is not None:
        method = terms.text(bounds + "/realisedVarianceMethod", required=True).lower()
        fields |= {
            "contract": "conditional_variance"
            if terms.flag(bounds + "/daysInRangeAdjustment")
            else "conventional_corridor",
            "barrier_test": "latest" if method == "last" else method,
            "lower_barrier": terms.number(bounds + "/lowerBarrier"),
            "upper_barrier": terms.number(bounds + "/upperBarrier"),
        }
    return fields
