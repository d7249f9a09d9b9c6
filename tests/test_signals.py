"""Signals wait for a save, in our process alone."""

import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import pytest

import kneeray as kr
from kneeray import _signals


def test_a_signal_is_held_until_the_next_check():
    before, reached = signal.getsignal(signal.SIGTERM), []
    with pytest.raises(SystemExit) as exit, _signals.watching():
        signal.raise_signal(signal.SIGTERM)
        reached.append("save")
        _signals.check()
        reached.append("more work")
    assert (reached, exit.value.code) == (["save"], 128 + signal.SIGTERM)
    assert signal.getsignal(signal.SIGTERM) is before


def test_a_signal_that_became_another_error_is_still_an_interruption():
    with pytest.raises(KeyboardInterrupt), _signals.watching(), _signals.allowed():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise SystemError("returned a result with an exception set") from error


def test_ctrl_c_at_any_instant_of_a_run_is_an_interruption():
    """A few in a hundred land while a kernel returns its arrays."""
    kr.optimize("dtlz2", "lbd", generations=11, seed=1, local=True)
    for delay in np.linspace(0.03, 0.06, 80):
        timer = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
        with pytest.raises(KeyboardInterrupt), _signals.watching():
            timer.start()
            kr.optimize("dtlz2", "lbd", generations=10**6, seed=1, local=True)
        timer.join()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_children_end_when_told_to_however_soon():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with _signals.watching():
            for _ in range(5):
                child = multiprocessing.get_context("fork").Process(target=time.sleep, args=[60])
                child.start()
                child.terminate()
                child.join()
                assert child.exitcode == -signal.SIGTERM
            assert signal.SIGTERM not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    finally:
        signal.signal(signal.SIGTERM, before)
