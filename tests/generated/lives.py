"""What must hold of any trade, from its quote to its settlement."""

import re
import shutil
from contextlib import contextmanager
from dataclasses import replace
from math import exp
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import tomlkit

import aggswap
from aggswap.contracts.packages import termsheet
from aggswap.formats.tickets.ticket_files import tickets_csv
from tests.calculation_agent import amount_for_the_long_side
from tests.generated.draws import draw
from tests.generated.worlds import MATURITY
from tests.helpers import fewer_paths

NAMES_A_FIX = re.compile(r"[.:] (Give|Write|Remove|Put|Check|Use|Add|Make|Move|Lower|Raise|Pick|Leave|Keep|Widen)\b")


class RefusedError(Exception):
    """The trade cannot be quoted, and the message says what to change."""


@contextmanager
def quick():
    """Two commands must agree on any number of paths, and no chart is looked at."""
    with fewer_paths(2000), patch("aggswap.report.plots.chart_images", lambda result: []):
        yield


def live_through(seed, folder):
    life = Life(draw(seed), folder)
    with quick():
        life.strike()
        life.check_the_first_value()
        life.check_ladders_and_rolls()
        life.run_the_days()
        life.check_the_backtest()
        life.check_the_explanation()
        life.check_the_confirmation()
        life.check_the_files()
        life.check_the_desk()


class Life:
    def __init__(self, drawn, folder):
        self.drawn = drawn
        self.folder = folder
        self.world = drawn.world
        self.market = drawn.world.market
        self.opening = self.market.on(drawn.world.first_day)
        self.model = drawn.world.model if drawn.has_a_model else None
        self.priced = {"model": self.model, "policy": drawn.policy}
        self.days = [day for day in self.world.days if day != self.world.gap]
        self.trades = {}

    def same(self, money, share=1e-9, leeway=0.0):
        return pytest.approx(money, abs=0.01 + leeway + share * max(self.size, abs(money)))

    def value(self, trade, day):
        value = aggswap.value(trade, self.market, as_of=day, closes=self.world.closes, model=self.model).present_value
        assert abs(value) < 1e7 * self.size, "no crash pays so much"
        return value

    def strike(self):
        try:
            self.draft = termsheet(self.drawn.fields, "draft.toml")
            self.quote = aggswap.quote(self.draft, self.opening, **self.priced)
            if self.drawn.off_market:
                strike = float(f"{self.drawn.off_market * self.quote.quoted(self.quote.fair_rate):.5g}")
                self.draft = self.draft.amended(**{self.draft.amounts().strike_field: strike})
                self.quote = aggswap.quote(self.draft, self.opening, **self.priced)
        except aggswap.AggswapError as error:
            assert NAMES_A_FIX.search(str(error)), f"no fix is named: {error}"  # noqa: PT017
            raise RefusedError(str(error)) from None
        self.size = self.quote.live.swap.size
        self.terms = self.quote.struck

    def check_the_first_value(self):
        quote = self.quote
        assert quote.all_in_bid_rate <= quote.fair_rate + 1e-15 or not self.drawn.policy.costs or self.is_at_mids
        assert self.value(quote.trade, self.world.first_day) == self.same(quote.present_value)
        assert aggswap.unwind(quote.trade, self.opening, **self.priced).present_value == self.same(quote.present_value)
        if not self.drawn.off_market:
            assert quote.present_value == self.same(0.0)

    @property
    def is_at_mids(self):
        return self.terms.marks == "mids"

    def check_ladders_and_rolls(self):
        """Of drafts that name no dates but their first and last."""
        fields = self.drawn.fields
        is_dated = {"start_date", "disrupted_days"} & fields.keys() or isinstance(fields.get("monitoring"), list)
        if is_dated or any("maturity" in leg for leg in fields.get("legs", ())) or not self.drawn.has_real_fills:
            return
        tenor = f"{(MATURITY - self.world.first_day).days}d"
        single = self.draft.on_other_dates(maturity=tenor)
        ladder = aggswap.quote(self.draft, self.opening, tenors=[tenor, "3w"], **self.priced)
        assert ladder[tenor].to_dict() == aggswap.quote(single, self.opening, **self.priced).to_dict()
        given = {"closes": self.world.closes, **self.priced}
        rolled = aggswap.roll(self.draft.amended(maturity=tenor), self.market, **given).swaps[0]
        alone = aggswap.backtest(single, self.market, **given)
        assert (rolled.swap_pnl, rolled.hedge_pnl) == (alone.swap_pnl, alone.hedge_pnl)

    def run_the_days(self):
        trade = self.quote.trade
        for day in self.days:
            today = self.market.on(day)
            gaps = [gap for gap in self.disrupted_gaps if gap < day]
            trade = trade.with_fixings(self.market, through=day, closes=self.world.closes, disrupted=gaps)
            if day not in self.terms.disrupted_days:
                trade = self.hedged(trade, today)
            if self.drawn.unwind and day == self.drawn.unwind[0]:
                trade = self.unwound(trade, today)
            self.trades[day] = trade
        self.trade = trade

    @property
    def disrupted_gaps(self):
        """A day with no chain is dropped, unless the swap observes closes and nothing else."""
        swap = self.quote.live.swap
        return [self.world.gap] if self.world.gap in swap.dates and not swap.needs_only_closes else []

    def hedged(self, trade, today):
        hedge = aggswap.hedge(trade, today, closes=self.world.closes, **self.priced)
        if not (self.drawn.has_real_fills and hedge.lines):
            return trade.with_fills(hedge)
        (self.folder / "tickets.csv").write_text(tickets_csv([hedge]), newline="")
        return trade.with_fills(hedge).with_fills(self.folder / "tickets.csv")

    def unwound(self, trade, today):
        fraction = self.drawn.unwind[1]
        before = self.value(trade, today.as_of)
        other_side = trade.terms.amended(side="long" if trade.terms.side == "short" else "short")
        assert self.value(aggswap.Trade(other_side, trade.fixings), today.as_of) == self.same(-before)
        unwind = aggswap.unwind(trade, today, fraction=fraction, closes=self.world.closes, **self.priced)
        assert unwind.present_value == self.same(fraction * before)
        assert self.value(unwind.trade, today.as_of) == self.same((1 - fraction) * before)
        return unwind.trade

    def check_the_backtest(self):
        policy = self.drawn.policy
        if self.terms.monitoring != "daily" or self.terms.start_date:  # by default it trades only at observations
            policy = replace(policy, rebalance="daily")
        run = aggswap.backtest(self.terms, self.market, closes=self.world.closes, model=self.model, policy=policy)
        assert run.attribution["unexplained"] == self.same(0.0)
        assert run.attribution["strike"] * self.quote.live.discount == self.same(self.quote.present_value)
        if self.drawn.unwind:
            return
        assert self.value(self.trade, MATURITY) == self.same(run.swap_pnl)
        assert self.paid_by_the_hedge() == self.same(run.hedge_pnl, leeway=self.basis_risk)

    @property
    def basis_risk(self):
        """A backtest keeps the first day's basis, and the tickets take each day's from its chain."""
        futures = self.trade.fills.to_frame().query("instrument == 'future'")
        return 3e-4 * (futures.quantity.abs() * futures.multiplier * futures.price).sum()

    def paid_by_the_hedge(self, rate=None):
        """From the fills alone, with each payment earning interest until maturity."""
        rate = self.world.rate if rate is None else rate
        fills = self.trade.fills.to_frame().dropna(subset="price")
        if self.world.root == "BTC":
            in_dollars = [self.coin_value(fill) if fill.strike > 0 else 1.0 for fill in fills.itertuples()]
            fills = fills.assign(price=fills.price * in_dollars)
        total = 0.0
        for fill in fills.itertuples():
            day, expiry = fill.date.date(), fill.expiry.date()
            from_today, from_expiry = (exp(rate * (MATURITY - when).days / 365) for when in (day, expiry))
            units = fill.quantity * fill.multiplier
            total -= fill.fee * from_today
            if fill.instrument == "future":
                total -= units * fill.price
            elif fill.instrument == "forward":
                total += units * (self.world.closes[expiry] - fill.price) * from_expiry
            else:
                payoff = max((self.world.closes[expiry] - fill.strike) * (1 if fill.instrument == "call" else -1), 0)
                total += units * (payoff * from_expiry - fill.price * from_today)
        return total

    def coin_value(self, fill):
        return self.market.slice(fill.date.date(), fill.expiry.date(), "BTC").unit

    def check_the_explanation(self):
        first = self.world.first_day
        given = {"closes": self.world.closes, "model": self.model}
        whole = aggswap.explain(self.trade, self.market, start=first - pd.Timedelta(days=1), end=MATURITY, **given)
        unwound = sum(unwind.cash for unwind in self.trade.unwinds)
        assert whole.swap.pnl == self.same(self.value(self.trade, MATURITY) + unwound)
        assert whole.hedge.pnl == self.same(self.paid_by_the_hedge(rate=0.0))
        assert whole.swap.lines["unexplained"] == self.same(0.0)
        assert whole.hedge.lines["unexplained"] == self.same(0.0)
        assert np.isfinite(list(whole.lines.values())).all()

        start, end = self.days[1], self.days[-2]
        part = aggswap.explain(self.trade, self.market, start=start, end=end, **given)
        cash = sum(unwind.cash for unwind in self.trade.unwinds if start < unwind.date <= end)
        assert part.swap.pnl == self.same(self.value(self.trade, end) + cash - self.value(self.trade, start))
        if self.is_hedged_exactly:
            gross = sum(map(abs, whole.swap.lines.values())) + self.size
            for cause in ("realised", "spot", "volatility", "skew", "time"):
                assert abs(whole.lines[cause]) < 0.005 * gross, cause

    @property
    def is_hedged_exactly(self):
        swap = self.quote.live.swap
        is_exact = all(leg.is_hedged_exactly and leg.dates[0] == swap.trade_date for leg in swap.legs)
        policy = self.drawn.policy
        return is_exact and self.terms.fixing == "listed" and not (policy.whole_lots or policy.has_a_rule)

    def check_the_confirmation(self):
        """Wherever raw quotes and closes decide what is paid."""
        page = aggswap.confirm(self.trade).to_html()
        swap = self.quote.live.swap
        on_smile = any(
            value for row in self.trade.fixings.rows.values() for name, value in row.items() if "on_smile" in name
        )
        if self.trade.terms.closed_on or not (swap.needs_only_closes or (self.is_at_mids and not on_smile)):
            return
        amount = amount_for_the_long_side(page, self.world.quotes, self.disrupted_gaps)
        amount = amount if self.terms.side == "long" else -amount
        assert amount == self.same(self.value(self.trade, MATURITY), 1e-5)  # the agent differentiates numerically

    def check_the_files(self):
        day = self.days[-2]
        trade = self.trades[day]
        paths = {"fixings": self.folder / "fixings.csv", "positions": self.folder / "positions.csv"}
        trade.write(self.folder / "trade.toml", **paths)
        read = aggswap.Trade.read(self.folder / "trade.toml", **paths)
        assert aggswap.confirm(read).to_dict() == aggswap.confirm(trade).to_dict()
        assert read.fixings.rows == trade.fixings.rows
        pd.testing.assert_frame_equal(read.fills.to_frame(), trade.fills.to_frame())
        assert self.value(read, day) == self.same(self.value(trade, day), 1e-12)

    def check_the_desk(self):
        """`day` on each date, with its tickets filled, pays what the trade in memory does."""
        if not self.drawn.is_at_a_desk or self.drawn.unwind or self.terms.disrupted_days:
            return
        desk = self.folder / "desk"
        desk.mkdir()
        pd.Series(self.world.closes, name="close").rename_axis("date").to_csv(desk / "closes.csv")
        aggswap.init(desk, rate=self.world.rate, closes=desk / "closes.csv")
        self.world.chains.to_csv(desk / "chains" / "all.csv", index=False)
        policy = self.drawn.policy
        settings = {"fee": policy.fee, "forward": policy.forward, "frictionless": not policy.costs, "band": policy.band}
        settings |= {"trade_options": policy.trade_options, "max_lines": policy.max_lines}
        if self.model:
            (desk / "model.toml").write_text(tomlkit.dumps(self.model.model_dump(exclude_none=True)))
            settings["model"] = "model.toml"
        with (desk / "aggswap.toml").open("a") as file:
            file.write(tomlkit.dumps({name: value for name, value in settings.items() if value}))
        aggswap.Trade(self.terms).write(desk / "trades" / "trade.toml")
        total = 0.0
        for day in self.days:
            gaps = [gap for gap in self.disrupted_gaps if gap < day]
            result = aggswap.day(desk, as_of=day, disrupted=gaps)
            assert not result.problems, result.problems
            total += result.pnl
            shutil.copy(desk / "tickets" / f"{day}.csv", desk / "fills")
        assert total == self.same(self.value(self.trade, MATURITY) + self.paid_by_the_hedge(rate=0.0))
