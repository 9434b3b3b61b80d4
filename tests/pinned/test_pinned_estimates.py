"""What each sample quotes, is worth and holds under the sample Bates model, as recorded.

Other tests check these against simulations, within a standard error or two. This one notices a change that is too
small for them. After a change that is meant, record them again with ``python -m tests.pinned.test_pinned_estimates``.
"""

import json
import warnings
from pathlib import Path

import pytest

import aggswap
from tests.generated.lives import quick
from tests.helpers import BATES, ROOT, TODAY, sample, sample_market, sample_terms, swap

RECORD = Path(__file__).with_name("estimates.json")
MID_LIFE = "2026-01-26"
DRAFTS = {path.stem: sample_terms(path.stem) for path in sorted((ROOT / "termsheets").glob("*.toml"))}
DRAFTS["bounded skew"] = swap(fixing="listed", floor=-4, cap=1)
DRAFTS["weekly gamma"] = swap("gamma", monitoring="weekly", vega_notional=1e5)
DRAFTS["up variance at the money"] = swap("up_variance")


def estimates(draft):
    market = sample_market()
    given = {"closes": sample()[1], "model": BATES}
    with quick():
        quote = aggswap.quote(draft, market.on(TODAY), model=BATES)
        trade = quote.trade.with_fixings(market, through=MID_LIFE, closes=given["closes"])
        value = aggswap.value(trade, market.on(MID_LIFE), **given)
        hedge = aggswap.hedge(trade, market.on(MID_LIFE), frictionless=True, **given)
    numbers = {f"quote {name}": number for name, number in quote.build_up.items()}
    numbers |= {f"value {name}": number for name, number in value.to_dict().items() if isinstance(number, float)}
    numbers["stderr"] = quote.to_dict().get("stderr") or 0.0
    numbers["options held"] = sum(line.premium for line in hedge.lines)
    numbers["forwards held"] = sum(line.position.quantity for line in hedge.lines if line.instrument == "forward")
    return numbers


@pytest.mark.parametrize("name", DRAFTS)
def test_a_sample_gives_its_recorded_estimates(name):
    assert estimates(DRAFTS[name]) == pytest.approx(json.loads(RECORD.read_text())[name], rel=1e-5, abs=1e-9)


if __name__ == "__main__":
    warnings.simplefilter("ignore", aggswap.AggswapWarning)
    RECORD.write_text(json.dumps({name: estimates(draft) for name, draft in DRAFTS.items()}, indent=1) + "\n")
