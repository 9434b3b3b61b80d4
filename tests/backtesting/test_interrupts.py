"""Ctrl-C during a long history, sent to the whole process group as a terminal sends it."""

import signal
import subprocess
import sys

import pytest

from tests.helpers import sample

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")

INTERRUPT_AT_THE_SECOND_TASK = """
import itertools, os, signal
from aggswap.cli import main
from aggswap.market.chains.chain_market import ChainMarket

on_days = ChainMarket.on_days
calls = itertools.count(1)

def interrupting(market, days):
    if next(calls) == 2:
        os.killpg(0, signal.SIGINT)
    return on_days(market, days)

ChainMarket.on_days = interrupting
main()
"""


INTERRUPT_AS_A_WORKER_STARTS = """
import multiprocessing, os, signal, threading, time
from aggswap.cli import main

def interrupt():
    while not multiprocessing.active_children():
        time.sleep(0.005)
    time.sleep(0.1)
    os.killpg(0, signal.SIGINT)

threading.Thread(target=interrupt, daemon=True).start()
main()
"""
LOSE_AN_INTERRUPT_WHILE_READING = """
import signal
from contextlib import suppress
from aggswap.cli import main
from aggswap.formats.vendors.chain_store import ChainStore

move = ChainStore.move

def losing(store, moves):
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    move(store, moves)

ChainStore.move = losing
main()
"""
MARKET = ("--market", "chains.csv", "--rate", "0.05")
SERIES = ("series", "--out", "out.csv")
ROLL = ("roll", "monthly.toml", "--closes", "closes.csv", "--report", "out.html")


def check_that_it_stops(program, arguments, tmp_path):
    chains, closes = sample()
    chains.to_csv(tmp_path / "chains.csv", index=False)
    (tmp_path / "closes.csv").write_text("date,close\n" + "".join(f"{day},{level}\n" for day, level in closes.items()))
    (tmp_path / "monthly.toml").write_text(
        'format = 1\ncontract = "third_moment"\nunderlying = "SPXW"\nside = "short"\nmaturity = "1m"\n'
        'quoted_as = "standardised"\nnotional = 1e6\nfixing = "listed"\n'
    )
    # The pipes close only when every worker has gone.
    run = subprocess.run(
        [sys.executable, "-c", program, *arguments, *MARKET],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=120,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    assert (run.returncode, run.stdout) == (130, "")
    assert "Traceback" not in run.stderr
    assert not list(tmp_path.glob("*out*"))


@pytest.mark.parametrize("command", [SERIES, ROLL], ids=lambda command: command[0])
def test_ctrl_c_leaves_no_traceback_no_file_and_no_worker(command, tmp_path):
    check_that_it_stops(INTERRUPT_AT_THE_SECOND_TASK, command, tmp_path)


@pytest.mark.parametrize("command", [SERIES, ROLL], ids=lambda command: command[0])
def test_an_interrupt_while_the_workers_are_starting_ends_the_run_quietly(command, tmp_path):
    check_that_it_stops(INTERRUPT_AS_A_WORKER_STARTS, [*command, "--workers", "2"], tmp_path)


def test_a_ctrl_c_that_a_library_swallows_still_stops_the_run(tmp_path):
    check_that_it_stops(LOSE_AN_INTERRUPT_WHILE_READING, SERIES, tmp_path)
