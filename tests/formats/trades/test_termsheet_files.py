import json
import re
import tomllib
from datetime import date

import jsonschema
import pytest

import aggswap
from aggswap.contracts.terms.resolution import is_complete
from tests.helpers import BATES, ROOT, sample_market, shared, swap

SAMPLES = sorted((ROOT / "termsheets").glob("*.toml"))
TEXT = aggswap.new("third_moment")
ORE = """<Portfolio><Trade id="VAR1"><TradeType>EquityVarianceSwap</TradeType><Envelope><CounterParty>A</CounterParty>
</Envelope><EquityVarianceSwapData><StartDate>2026-01-14</StartDate><EndDate>2026-02-13</EndDate>
<Currency>USD</Currency><Underlying><Type>Equity</Type><Name>RIC:.SPX</Name></Underlying><LongShort>Short</LongShort>
<Strike>0.16</Strike><Notional>100000</Notional><Calendar>XNYS</Calendar><MomentType>Variance</MomentType>
</EquityVarianceSwapData></Trade></Portfolio>"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "trade").write_bytes(content if isinstance(content, bytes) else content.encode())
        return aggswap.read_termsheet(tmp_path / "trade", **options)

    return read


@pytest.fixture(scope="module")
def validator():
    schema = aggswap.schema()
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_striking_keeps_the_comments_and_fixes_every_number(path, validator, tmp_path):
    quote = aggswap.quote(path, sample_market(), model=BATES, write=tmp_path / "struck.toml")
    text, struck = (tmp_path / "struck.toml").read_text(), aggswap.read_termsheet(tmp_path / "struck.toml")
    assert re.findall("#.*", text) == re.findall("#.*", path.read_text())
    assert is_complete(struck)
    assert struck.swap().strike == pytest.approx(quote.fair_rate, rel=1e-14)
    assert aggswap.hedge(struck, sample_market()).lines == aggswap.hedge(quote.struck, sample_market()).lines
    for document in (text, path.read_text()):
        validator.validate(json.loads(json.dumps(tomllib.loads(document), default=str)))


@pytest.mark.parametrize(
    "terms",
    [
        swap(monitoring=[date(2026, 1, 20)], underlying={"root": "X", "expiry_time": "09:30"}, id='a "b"'),
        swap("package", legs=[{"contract": "gamma", "weight": 1, "grid": BATES.strikes}]),
        aggswap.read_termsheet(ROOT / "termsheets/third_moment.toml").amended(notional=5.0),
    ],
    ids=["listing", "package", "amended"],
)
def test_terms_made_in_python_are_written_whole(terms, tmp_path):
    quote = aggswap.quote(terms, BATES, write=tmp_path / "struck.toml")
    again = aggswap.quote(tmp_path / "struck.toml", BATES)
    assert (again.fair_rate, again.charges) == (quote.fair_rate, quote.charges)
    assert again.to_dict()["amount"] == quote.to_dict()["amount"]
    assert (again.struck.id, again.struck.listing, again.struck.monitoring) == (
        terms.id,
        terms.listing,
        terms.monitoring,
    )


def test_the_published_schema_is_current_and_refuses_unknown_fields():
    assert json.loads((ROOT / "docs/termsheet.schema.json").read_text()).keys() == aggswap.schema().keys()
    published = json.loads((ROOT / "docs/termsheet.schema.json").read_text())
    assert {n: list(d["properties"]) for n, d in published["$defs"].items()} == {
        n: list(d["properties"]) for n, d in aggswap.schema()["$defs"].items()
    }
    with pytest.raises(jsonschema.ValidationError, match="barrier"):
        jsonschema.validate(json.loads(json.dumps(tomllib.loads(TEXT), default=str)) | {"barrier": 2}, published)


def test_a_termsheet_typed_on_windows_reads_the_same(read):
    typed = ("# Société\n" + TEXT.replace('"short"', "“Short”").replace("side", "Side", 1)).replace("\n", "\r\n")
    assert [read(typed.encode(e)).model_dump() for e in ("utf-8-sig", "utf-16", "cp1252")] == [
        read(TEXT).model_dump()
    ] * 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "upgrade aggswap"),
        ("format = 1", "", "Add format = 1"),
        ("1_000_000", "1,000,000", "notional = 1,000,000"),
        ("= 2026-02-13", '= "02/13/2026"', "maturity is '02/13/2026'"),
    ],
)
def test_a_faulty_document_is_explained(read, old, new, message):
    with pytest.raises(aggswap.AggswapError, match=message):
        read(TEXT.replace(old, new))


def fpml(name):
    return next(shared("data/fpml").glob(f"{name}*")).read_text()


def test_an_fpml_variance_swap_keeps_its_amount_and_strike_for_either_party(read):
    payer, receiver = (read(fpml("eqvs-ex01"), party=party) for party in ("party1", "party b"))
    assert (payer.side, receiver.side, payer.maturity) == ("short", "long", date(2004, 7, 21))
    assert (payer.strike_vol**2, payer.vega_notional / (2 * payer.strike_vol)) == pytest.approx((950, 350_000))
    assert read(aggswap.termsheet_text(payer)).model_dump() == payer.model_dump()
    with pytest.raises(aggswap.AggswapError, match=r"`party`: party1 \(Party A, short\)"):
        read(fpml("eqvs-ex01"))


def test_an_fpml_volatility_swap_keeps_its_cap_and_expected_n(read):
    terms = read(fpml("eqvls-ex01"), party="party2")
    assert (terms.contract, terms.cap, terms.expected_n, terms.strike_vol) == ("volatility", 3, 5, 299)
    assert (terms.listing.calendar, terms.listing.currency) == ("LSE", "GBP")


def test_an_fpml_strike_is_reconciled_with_vega_or_settled_by_the_caller(read):
    text = fpml("eqvs-ex01").replace(">950<", ">{}<").replace("</variance>", "{}</variance>")
    vega = "<vegaNotionalAmount>11200000</vegaNotionalAmount>"
    assert [read(text.format(k, vega), party="party1").strike_vol for k in (16, 256, 0.0256)] == pytest.approx([16] * 3)
    assert read(text.format(81, ""), party="party1", strike_units="variance").strike_vol == 9
    bounds = "<boundedVariance><realisedVarianceMethod>Last</realisedVarianceMethod><daysInRangeAdjustment>true"
    bounds += "</daysInRangeAdjustment><lowerBarrier>900</lowerBarrier></boundedVariance>"
    terms = read(text.format(16, vega + bounds), party="party1")
    assert (terms.contract, terms.barrier_test, terms.lower_barrier) == ("conditional_variance", "latest", 900)
    for strike, extra, message in (
        (81, "", "`strike_units`"),
        (17, vega, "imply"),
        (16, vega + "<knockOut/>", "knockOut"),
    ):
        with pytest.raises(aggswap.AggswapError, match=message):
            read(text.format(strike, extra), party="party1")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("eqvls-ex02", "initialLevelSource"),
        ("eqvs-ex02", "optionsExchangeDividends"),
        ("eqvs-ex03", "varianceStrikePrice is 18.135"),
        ("eqvs-ex04", "dispersion"),
        ("eqvs-ex05", "dispersion"),
        ("eqvs-ex06", "varianceOptionTransactionSupplement"),
        ("eqvs-ex07", "varianceOptionTransactionSupplement"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(read, name, cause):
    with pytest.raises(aggswap.AggswapError, match=cause):
        read(fpml(name), party="party1")


def test_an_ore_trade_is_the_conventional_swap(read):
    expected = swap("conventional_variance", vega_notional=1e5, strike_vol=16, id="VAR1")
    assert read(ORE).model_dump() == expected.model_dump()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (ORE.replace(">EquityVarianceSwap<", ">FxOption<"), "FxOption"),
        (ORE.replace("USD", "EUR"), "quanto"),
        (ORE.replace("0.16", "16"), "decimal"),
        (ORE.replace("<Strike>", "<AddPastDividends>true</AddPastDividends><Strike>"), "AddPastDividends"),
        ('<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]>' + ORE, "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "secret.txt">]>' + ORE, "DOCTYPE"),
        (ORE[:-20], "well-formed"),
        ("<a>" + " " * 2**23 + "</a>", "limit"),
    ],
    ids=lambda value: value[:16],
)
def test_unsafe_or_unsupported_xml_is_refused(read, content, cause):
    with pytest.raises(aggswap.AggswapError, match=cause):
        read(content)


def test_an_fpml_cap_is_a_factor_in_volatility(read):
    text = fpml("eqvs-ex01").replace("</variance>", "<varianceCap>true</varianceCap>{}</variance>")
    factors = (
        "<unadjustedVarianceCap>2.5</unadjustedVarianceCap>",
        "<unadjustedVarianceCap>3</unadjustedVarianceCap>",
        "",
    )
    assert [read(text.format(factor), party="party1").cap for factor in factors] == [2.5, 3, 2.5]
    no_level = re.sub(r"<volatilityCapFactor>.*</totalVolatilityCap>", "", fpml("eqvls-ex01"), flags=re.DOTALL)
    assert read(no_level, party="party2").cap == 2.5


def test_valuation_on_the_future_means_the_morning_settled_root(read):
    text = re.sub(r"<(futures|options)PriceValuation>.*?Valuation>", "", fpml("eqvs-ex01"))
    morning = text.replace("</valuation>", "<futuresPriceValuation>true</futuresPriceValuation></valuation>")
    assert [read(each, party="party1").listing.root for each in (text, morning)] == ["SPXW", "SPX"]


def test_ores_other_spellings_read_the_same(read):
    other = ORE.replace("EquityVarianceSwapData", "VarianceSwapData").replace(">Short<", ">S<")
    other = other.replace("2026-01-14", "2026/01/14").replace("2026-02-13", "13/02/2026")
    assert read(other).model_dump() == read(ORE).model_dump()


def test_a_mixed_portfolio_gives_its_swaps_and_names_the_rest(read):
    option = '<Trade id="OPT7"><TradeType>FxOption</TradeType></Trade>'
    with pytest.warns(aggswap.AggswapWarning, match=r"passed over: OPT7 \(FxOption\)"):
        assert read(ORE.replace("<Portfolio>", "<Portfolio>" + option)).id == "VAR1"


def test_an_ore_start_date_after_today_is_a_forward_start(read):
    terms = read(ORE.replace("2026-01-14", "2026-01-30"))
    expected = swap("conventional_variance", vega_notional=1e5, strike_vol=16, start_date=date(2026, 1, 30))
    for function in (aggswap.quote, aggswap.value):
        assert function(terms, BATES).present_value == function(expected, BATES).present_value
