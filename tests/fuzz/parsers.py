"""Fuzzes the host's readers: python -m tests.fuzz.parsers [--seconds N] [--seed N] [--target NAME].

A case fails if it raises anything but one of our own worded errors, makes NumPy warn, gives a result that is
not finite, or hangs.
"""

import argparse
import dis
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from unittest.mock import patch

from hostctl.errors import ArmError, LinkError
from hostctl.programs import runner
from pykin import FileWarning
from tests.fuzz.mutations import mutate
from tests.fuzz.parser_targets import ROOT, TARGETS

HANG_SECONDS = 30  # of processor time, so that a busy machine fails nothing
# A loop that was made long is no hang, but would take minutes to reach the real limits.
_SHORT_RUNS = {"MOST_ACTIONS": 100, "MOST_STATEMENTS": 2000}
_PRODUCT = (str(ROOT / "pykin"), str(ROOT / "hostctl"))


class Hang(BaseException):
    """Not an Exception, which a reader might take for damage in its file."""


def cases(name, seed):
    """An endless run of inputs for this target."""
    seeds = TARGETS[name].seeds()
    for number in count():
        rng = random.Random(f"{name} {seed} {number}")
        yield mutate(rng, rng.choice(seeds), seeds)


def outcome(target, data, folder):
    """ "unread", "unusable" or "used". Any other end is raised."""
    path = folder / f"case{target.suffix}"
    path.write_bytes(data)
    with _deadline(), patch.multiple(runner, **_SHORT_RUNS), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", FileWarning)
        try:
            content = target.read(path)
        except (ValueError, LinkError) as error:
            if _is_ours(error) and (
                isinstance(error, LinkError) or re.match(re.escape(f"{path}:"), str(error))
            ):
                return "unread"
            raise
        try:
            target.use(content)
        except (ValueError, ArmError) as error:
            if _is_ours(error):
                return "unusable"
            raise
    return "used"


def _is_ours(error):
    """Whether a `raise` of ours made it, and not NumPy or a call such as int()."""
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    code = last.tb_frame.f_code
    return (
        code.co_filename.startswith(_PRODUCT) and dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    )


@contextmanager
def _deadline():
    def give_up(*_):
        raise Hang(f"still running after {HANG_SECONDS} s")

    usual = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, usual)


def fuzz(name, seed, seconds, failures):
    """Whether all cases passed. The first to fail at each place is saved in the folder `failures`."""
    target, tally, places, end = TARGETS[name], Counter(), set(), time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        for number, data in enumerate(cases(name, seed)):
            try:
                tally[outcome(target, data, Path(folder))] += 1
            except (Exception, Hang) as error:
                tally["failed"] += 1
                place = type(error), *traceback.extract_tb(error.__traceback__)[-1][:2]
                if place not in places:
                    places.add(place)
                    failures.mkdir(parents=True, exist_ok=True)
                    (saved := failures / f"{name}-{seed}-{number}{target.suffix}").write_bytes(data)
                    print(f"FAILED: {saved}, from --target {name} --seed {seed}")
                    traceback.print_exception(error, limit=-4, file=sys.stdout, chain=False)
            if time.monotonic() >= end:
                break
    print(
        f"{name}: {tally.total():,} cases:", ", ".join(f"{n:,} {end}" for end, n in tally.items()), flush=True
    )
    return not places


def main(arguments=None):
    parser = argparse.ArgumentParser(description="Fuzzes the host's readers.")
    parser.add_argument("--seconds", type=float, default=60, help="for all the targets together")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--target", choices=TARGETS, action="append", help="repeatable; else all")
    parser.add_argument("--failures", type=Path, default=ROOT / "build/fuzz", help="where to save them")
    options = parser.parse_args(arguments)
    names = options.target or list(TARGETS)
    print(f"seed {options.seed}", flush=True)
    passed = [fuzz(name, options.seed, options.seconds / len(names), options.failures) for name in names]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
