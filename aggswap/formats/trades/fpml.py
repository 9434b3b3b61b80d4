"""FpML variance and volatility swaps, as termsheet fields."""

from math import isclose, sqrt
from typing import Any
from xml.etree.ElementTree import Element

from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.xml_text import XmlTerms
from aggswap.formats.trades.xml_underlyings import underlying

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


_USUAL_CAP = 2.5
_MORNING_ROOTS = {"SPXW": "SPX", "RUTW": "RUT"}


def fpml_fields(
    trade: Element, root: Element, source: str, party: str | None, strike_units: str | None
) -> dict[str, Any]:
    products = [child for child in trade if child.tag not in _AROUND_A_PRODUCT]
    strangers = [child.tag for child in products if child.tag not in _PRODUCTS] if products else ["no product"]
    if strangers:
        raise AggswapError(f"{source}: {some(strangers)} is not supported. Only variance and volatility swaps are.")
    kind = "variance" if products[0].tag.startswith("variance") else "volatility"
    legs = [leg for product in products for leg in product.findall(f"{kind}Leg")]
    if len(legs) != 1:
        raise AggswapError(
            f"{source}: it has {len(legs)} {kind}Leg elements. A dispersion swap is not supported; only one leg is."
        )
    terms = XmlTerms(products[0], source)
    leg = f"{kind}Leg/"
    amount = f"{leg}amount/{kind}/"
    asset = f"{leg}underlyer/singleUnderlyer/index/"
    header = XmlTerms(trade, source)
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
        fields["underlying"] = underlying(terms, name, terms.text(asset + "exchangeId"), min(currencies, default=""))
    if count := terms.number(amount + "expectedN"):
        fields["expected_n"] = int(count) if count.is_integer() else count
    fields |= _variance(terms, amount, strike_units) if kind == "variance" else _volatility(terms, amount)
    official = [
        name for name in ("futuresPriceValuation", "optionsPriceValuation") if terms.flag(f"{leg}valuation/{name}")
    ]
    if "futuresPriceValuation" in official and isinstance(listed := fields.get("underlying"), str):
        fields["underlying"] = _MORNING_ROOTS.get(listed, listed)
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


def _volatility(terms: XmlTerms, amount: str) -> dict[str, Any]:
    strike = terms.number(amount + "volatilityStrikePrice", required=True) or 0.0
    capped = terms.flag(amount + "volatilityCap/applicable")
    factor, total = (terms.number(f"{amount}volatilityCap/{n}") for n in ("volatilityCapFactor", "totalVolatilityCap"))
    if factor and total and not isclose(factor * strike, total, rel_tol=1e-4):
        terms.problems.append(f"totalVolatilityCap is {total:g}, but volatilityCapFactor gives {factor * strike:g}")
    cap = (factor or (total or 0.0) / strike or _USUAL_CAP) if capped else None
    return {
        "vega_notional": terms.number(amount + "vegaNotionalAmount", required=True),
        "strike_vol": strike,
        "cap": cap,
    }


def _variance(terms: XmlTerms, amount: str, strike_units: str | None) -> dict[str, Any]:
    size = terms.number(amount + "varianceAmount/amount", required=True) or 0.0
    vega = terms.number(amount + "vegaNotionalAmount")
    volatility = terms.number(amount + "volatilityStrikePrice")
    name = "volatilityStrikePrice"
    stated = volatility or 0.0
    readings = [stated]
    if not volatility:
        name = "varianceStrikePrice"
        stated = terms.number(amount + "varianceStrikePrice", required=True) or 0.0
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
        warn(f"{terms.source}: {name} {stated:g} is too high for a volatility, so it is read as a variance.")
    elif not volatility:
        terms.problems.append(
            f"{name} {stated:g} could be a volatility of {stated:g} or of {sqrt(stated):.4g}, and no "
            "vegaNotionalAmount settles it (say which with --strike-units variance or volatility)"
        )
    strike = readings[0] if readings else 1.0
    fields: dict[str, Any] = {"vega_notional": 2 * strike * size, "strike_vol": strike}
    fields["cap"] = _variance_cap(terms, amount)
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


def _variance_cap(terms: XmlTerms, amount: str) -> float | None:
    """FpML gives the factor in volatility: 2.5 caps the variance at 2.5² times its strike."""
    factor = terms.number(amount + "unadjustedVarianceCap")
    is_denied = terms.text(amount + "varianceCap") and not terms.flag(amount + "varianceCap")
    if is_denied or not (factor or terms.flag(amount + "varianceCap")):
        return None
    if factor and not 1 < factor <= 20:
        terms.problems.append(f"unadjustedVarianceCap is {factor:g}, but it is a factor in volatility, such as 2.5")
    elif factor and factor > 5:
        warn(
            f"{terms.source}: unadjustedVarianceCap is read as {factor:g} times the strike in volatility, not variance."
        )
    return factor or _USUAL_CAP
