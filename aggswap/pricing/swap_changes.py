"""A swap's change in value from one date to the next, by cause.

At each step the swap is fixed on that step's market, just as its hedge is marked on it. So what a move adds to the
floating leg falls on the same line as what the hedge gives back.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.records.fixings import recorded_observation
from aggswap.errors import warn
from aggswap.pricing.day_steps import Step, Steps, lines_by_cause
from aggswap.pricing.live_swaps import LiveSwap

_MOST_GAP_IN_THE_FORWARD = 0.005
_MOST_GAP_IN_VALUE = 0.002
"""Between a fixing and its day's chain, as a share of the swap's size."""


def swap_lines(before: LiveSwap, after: LiveSwap, steps: Mapping[date, Steps]) -> dict[str, float]:
    """``steps`` are by expiry. The lines read the market and not the later day's fixing, so they check it."""
    swap = before.swap
    due = [day for day in swap.fixing_dates if before.day < day <= after.day and day not in swap.disrupted]
    due = [day for day in due if not (after.fixings and after.fixings.rows.get(day) == {})]
    own = steps[swap.maturity]

    def observed(step: Step, day: date) -> Observation:
        slices = {expiry: each.slices[step] for expiry, each in steps.items()}
        settlements = {expiry: marks.forward for expiry, marks in slices.items()}
        live = {expiry: marks for expiry, marks in slices.items() if expiry > day}
        return swap.observe(day, live, settlements, _spot(before, after, own, step))

    def value(step: Step, observations: Sequence[Observation]) -> float:
        slices = {expiry: each.slices[step] for expiry, each in steps.items() if expiry > after.day}
        context = replace(before.context, now=observed(step, after.day), slices=slices)
        accrual = before.accrual.recounted_through(observations)
        return replace(before, accrual=accrual, context=context).present_value()

    opening = before.present_value()
    lines = lines_by_cause(opening, lambda step: value(step, [observed(step, day) for day in due]), own.move)
    if after.fixings is None:
        return lines

    recorded = {day: recorded_observation(swap, after.fixings, day) for day in due if day in after.fixings.rows}
    on_the_chain = observed(Step.SKEW, after.day)
    closing = opening + sum(lines.values())
    if any(day < after.day for day in recorded):  # days that were fixed, and have no chain to take steps on
        path = [recorded[day] if day < after.day else on_the_chain for day in due]
        lines["realised"] += value(Step.SKEW, path) - closing
    if after.day in recorded and after.slices:
        _warn_of_a_gap(after, recorded[after.day], on_the_chain, before)
    return lines


def _spot(before: LiveSwap, after: LiveSwap, steps: Steps, step: Step) -> float:
    """It earns its carry as time passes, is nudged with the forward, and then arrives at the later day's close."""
    if step in (Step.SPOT, Step.VOLATILITY, Step.SKEW):
        return float(after.now.spot or steps.slices[step].forward)
    if before.now.spot is None:
        return float(steps.slices[step].forward)
    quoted = before.slices[before.swap.maturity]
    stepped = steps.slices[step]
    return float(before.now.spot * (stepped.spot / quoted.spot if quoted.spot else stepped.forward / quoted.forward))


def _warn_of_a_gap(after: LiveSwap, fixing: Observation, on_the_chain: Observation, before: LiveSwap) -> None:
    """The fixing should be what the day's chain gives. Each of its prices is weighed by what the leg does with it."""
    swap = before.swap
    for strip in fixing.values.keys() & on_the_chain.values.keys():
        forward_gap = abs(fixing.forwards[strip] / on_the_chain.forwards[strip] - 1)
        value_gap = 0.0
        if not (strip.is_fixed_by_the_forward(after.day) or swap.needs_only_closes):
            recorded, marked = fixing.values[strip], on_the_chain.values[strip]
            exposure = abs(strip.holdings(recorded) - strip.holdings(marked)) * strip.reference_variance**0.5
            rate_gap = abs(strip.remaining(recorded) - strip.remaining(marked)) + exposure[0]
            value_gap = abs(swap.amount * swap.strips[strip]) * rate_gap / swap.size
        if forward_gap > _MOST_GAP_IN_THE_FORWARD or value_gap > _MOST_GAP_IN_VALUE:
            gap = f"Its prices move the leg by about {value_gap:.1%} of its usual size"
            if forward_gap > _MOST_GAP_IN_THE_FORWARD:
                gap = f"Its forward is {forward_gap:.1%} from theirs"
            source = after.fixings.source if after.fixings else swap.name
            warn(
                f"{source}: the fixing of {after.day} is not what that day's {strip.expiry} options give. {gap}, so "
                "the P&L around that day is in doubt. "
                f"To restate it, run `aggswap fix --as-of {after.day} --restate`."
            )
