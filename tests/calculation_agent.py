"""A calculation agent who has only a confirmation's page, raw quotes and closes. Nothing here calls aggswap."""

import html
import re
from datetime import date
from itertools import pairwise
from math import exp, inf, log, sqrt

import numpy as np

NUMBER = r"-?\d[\d.]*(?:e[+-]?\d+)?"


def sections(page):
    """Each section's title, paragraphs and rows."""
    found = {}
    for section in re.findall(r"<section.*?</section>", page, re.S):
        rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall(r"<tr.*?</tr>", section)]
        title = html.unescape(re.search(r"<h2>(.*)</h2>", section)[1])
        words = " ".join(re.findall(r"<p>(.*?)</p>", section))
        found[title] = html.unescape(words), [list(map(html.unescape, row)) for row in rows if row]
    return found


def evaluate(formula, **names):
    """A formula as the page writes it, in which a space between two terms multiplies them."""
    code = formula.replace("−", "-").replace("^", "**")
    code = re.sub(r"ln (\w+)", r"log(\1)", code)
    code = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", code)
    return eval(code, {"log": log, "sqrt": sqrt, **names})


def days_in(text):
    return [date.fromisoformat(day) for day in re.findall(r"\d{4}-\d\d-\d\d", text)]


class Quotes:
    """Undiscounted mids and the forward, as the page's section on prices says to take them."""

    def __init__(self, chains, closes, rate):
        self.chains = chains.assign(mid=(chains.bid + chains.ask) / 2).groupby(["quote_date", "expiry"])
        self.closes = closes
        self.rate = rate

    def on(self, day, expiry):
        if day == expiry:
            return self.closes[day], lambda strike: 0.0
        chain = self.chains.get_group((day, expiry)).pivot(index="strike", columns="type", values=["bid", "mid"])
        growth = exp(self.rate * (expiry - day).days / 365)
        gaps = (chain["mid", "call"] - chain["mid", "put"])[(chain["bid"] > 0).all(axis=1)]
        money = gaps.abs().round(8).idxmin()
        forward = money + growth * gaps[money]
        return forward, lambda strike: growth * chain["mid", "call" if strike >= forward else "put"][strike]


class Contract:
    """The functions of an aggregating leg, from its rows."""

    def __init__(self, rows):
        self.rows = rows
        self.payoffs = dict(re.findall(r"(\w+) pays ([^;]+)", rows["u and A"].partition(": ")[2]))
        self.claims = list(self.payoffs)[:-1]

    def _names(self, prices):
        bounds = re.search(rf"between ({NUMBER}) and (\S+)", self.rows["a"])
        return prices | ({"c": min(max(prices["F"], float(bounds[1])), float(bounds[2]))} if bounds else {})

    def a(self, prices):
        return evaluate(self.rows["a"].partition(", where")[0], **self._names(prices))

    def b(self, prices):
        given = {name: text for text, name in re.findall(r"([^;]+?) of (\w+)", self.rows["b"])}
        return {name: evaluate(given.get(name, "0").strip(), **self._names(prices)) for name in self.claims}

    def curves(self, k):
        paid = {name: evaluate(self.payoffs[name], k=k) for name in self.claims}
        return paid | {"A": self.a(paid) if self.payoffs["A"].startswith("a,") else evaluate(self.payoffs["A"], k=k)}


class Grid:
    def __init__(self, contract, rows):
        table = np.array([[float(cell.replace(",", "")) for cell in row] for row in rows])
        self.strikes = table[:, 0]
        self.values = dict(zip(contract.payoffs, table[:, 1:].T, strict=True))

    def lines(self, level):
        i = np.searchsorted(self.strikes[1:-1], level)
        weight = (level - self.strikes[i]) / (self.strikes[i + 1] - self.strikes[i])
        return {name: (1 - weight) * values[i] + weight * values[i + 1] for name, values in self.values.items()}

    def prices(self, forward, mid):
        options = [mid(strike) for strike in self.strikes[1:-1]]
        kinks = {name: np.diff(np.diff(values) / np.diff(self.strikes)) for name, values in self.values.items()}
        return {name: line + kinks[name] @ options for name, line in self.lines(forward).items()}


def aggregating_sum(rows, days, grids, quotes):
    contract = Contract(rows)
    first_forward = float(re.search(rf"over ({NUMBER}\d)", rows["k"])[1])
    grid = Grid(contract, grids[days[-1]]) if grids else None
    resets = days_in(rows.get("b is set", "")) or days

    def slope(b, forward):
        outer = re.search(rf"from ({NUMBER}) to ({NUMBER}\d)", rows["h′"])
        is_beyond = outer and not float(outer[1]) <= forward <= float(outer[2])
        step = 1e-6 * forward
        ends = [
            grid.lines(f) if is_beyond else contract.curves(f / first_forward) for f in (forward - step, forward + step)
        ]
        lower, upper = (paid["A"] + sum(b[name] * paid[name] for name in b) for paid in ends)
        return (upper - lower) / (2 * step) * first_forward

    def is_frozen(forward, prices):
        guard = rows.get("Crash guard")
        if guard is None:
            return "φ" in rows
        highest, lowest = map(float, re.search(rf"above ({NUMBER}), or below ({NUMBER}\d)", guard).groups())
        if "for v = " not in guard:
            return not lowest <= forward <= highest
        variance = evaluate(re.search(r"for v = (.*?)\. While", guard)[1], k=forward / first_forward, **prices)
        deviations = float(re.search(r"exp\((\d+) sqrt", guard)[1])
        return variance <= 0 or not lowest * exp(deviations * sqrt(variance)) <= forward <= highest

    total, last = 0.0, None
    for day in days:
        forward, mid = quotes.on(day, days[-1])
        k = forward / first_forward
        prices = grid.prices(forward, mid) if grid else contract.curves(k)
        frozen = is_frozen(forward, prices)
        if last is None:
            b = contract.b(prices)
        else:
            last_day, last_k, before, phi, was_frozen = last
            total += contract.a(prices) - contract.a(before) + phi * (k - last_k)
            total += sum(b[name] * (prices[name] - before[name]) for name in b)
            if not frozen and (was_frozen or any(last_day < reset <= day for reset in resets)):
                b = contract.b(prices)
        phi = evaluate(rows["φ"].partition("− h′")[0].strip() or "0", k=k) - slope(b, forward) if frozen else 0.0
        last = day, k, prices, phi, frozen
    if "plus A − a(u)" in rows["S"]:
        total += prices["A"] - contract.a(prices)
    if "less A − a(u)" in rows["S"]:
        (start,) = days_in(rows["S"])
        paid = Grid(contract, grids[start]).lines(quotes.closes[start])
        total -= paid["A"] - contract.a(paid)
    return total


def conventional_sum(rows, scheduled, days, quotes):
    """The sum, and the count of scheduled periods that counted."""
    by_close = rows["P"].startswith("The official close")
    levels = {day: quotes.closes[day] if by_close else quotes.on(day, days[-1])[0] for day in days}
    corridor = rows.get("A period counts if", "")
    lowest, highest = (re.search(rf"at {word} ({NUMBER})", corridor) for word in ("least", "most"))
    total = count = 0
    for start, end in pairwise(days):
        tested = {"its first": [start], "its last ": [end], "both its ": [start, end]}.get(corridor[:9], [])
        if all(float(lowest[1]) <= levels[day] <= (float(highest[1]) if highest else inf) for day in tested):
            weight = levels[end] / levels[days_in(rows["P₀"])[0]] if "P / P₀" in rows["S"] else 1
            total += weight * log(levels[end] / levels[start]) ** int(re.search(r"r\^(\d)", rows["S"])[1])
            count += scheduled.index(end) - scheduled.index(start)
    return total, count


def amount_for_the_long_side(page, quotes, disrupted_since=()):
    found = sections(page)
    words, rows = found["What it pays"]
    top = dict(rows)
    disrupted = [*days_in(dict(found["Settlement"][1]).get("Days declared disrupted", "")), *disrupted_since]
    legs = {name: dict(own) for name, (_, own) in found.items() if re.fullmatch(r"What leg \d+ pays", name)}
    names = {}
    for number, leg in enumerate(legs.values() or [top], 1):
        scheduled = days_in(leg["Observation dates"])
        days = [day for day in scheduled if day not in disrupted]
        title = f"Leg {number}: payoffs" if len(legs) > 1 else "Floating leg: payoffs"
        if "P" in leg:
            total, names["n"] = conventional_sum(leg, scheduled, days, quotes)
            names["N"] = float(re.search(r"over (\d+)", leg["n / N"])[1]) if "n / N" in leg else None
        else:
            grids = {days_in(name)[0]: own for name, (_, own) in found.items() if name.startswith(title)}
            total = aggregating_sum(leg, days, grids, quotes)
        names["S"] = names[f"S{number}"] = total
    formula, _, strike = top["Unscaled floating leg"].partition(", for the")
    unscaled = evaluate(formula, K=float(strike.split()[-1]) if "K =" in strike else None, **names)
    scale = re.search(rf"({NUMBER}) times", top["Floating leg"])
    floating = unscaled * (float(scale[1]) if scale else 1)
    money = float(re.search(r"receives \w+ ([\d,.e+]+) ×", words)[1].replace(",", ""))
    strike = float(dict(found["Terms"][1])["Strike"].split()[0].replace(",", ""))
    return money * (floating - (strike**2 if "square root" in top["Floating leg"] else strike))
