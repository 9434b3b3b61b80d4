"""A quick sample. ``python -m tests.generated 0 5000`` runs many more."""

from contextlib import suppress

import pytest

from tests.generated.lives import RefusedError, live_through

SEEDS_THAT_FOUND_FAULTS = [3, 23, 28, 45, 159, 284, 290, 309, 353, 468, 474, 475, 574, 607, 666, 874, 1358, 1501, 1718]


@pytest.mark.parametrize("seed", [*range(1000, 1010), *SEEDS_THAT_FOUND_FAULTS])
def test_every_command_agrees_with_every_other_on_a_generated_trade(seed, tmp_path):
    with suppress(RefusedError):
        live_through(seed, tmp_path)


def test_a_generated_trade_notices_a_wrong_value(tmp_path, monkeypatch):
    monkeypatch.setattr("aggswap.dealing.quotes.Quote.present_value", property(lambda quote: 1e6))
    with pytest.raises(AssertionError):
        live_through(3, tmp_path)
