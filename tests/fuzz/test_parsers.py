"""A short seeded run of the fuzzer, and proof that it notices each kind of failure."""

from collections import Counter
from itertools import islice

import numpy as np
import pytest

from tests.fuzz import parsers
from tests.fuzz.parser_targets import TARGETS, Target, require_finite

CASES = {"rapid": 50, "tp": 50, "cell": 100, "xlsx": 60}


@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_used_or_refused_in_words(name, tmp_path):
    target = TARGETS[name]
    assert {parsers.outcome(target, seed, tmp_path) for seed in target.seeds()} == {"used"}
    cases = islice(parsers.cases(name, seed=1), CASES.get(name, 250))
    tally = Counter(parsers.outcome(target, data, tmp_path) for data in cases)
    assert tally["used"] > 0.1 * tally.total()
    assert tally["unread"] or name == "frames"  # whose decoder drops what is damaged


def spin(_):
    while True:
        pass


@pytest.mark.parametrize(
    "read",
    [lambda path: int("x"), lambda path: np.ones(1) / 0, lambda path: require_finite(np.nan), spin],
    ids=["bare error", "warning", "NaN", "hang"],
)
def test_a_failure_is_saved_and_reported(read, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(TARGETS, "faulty", Target(".txt", lambda: [b"1 2 3\n"], read, repr))
    monkeypatch.setattr(parsers, "HANG_SECONDS", 0.2)
    assert parsers.main(["--target=faulty", "--seed=7", "--seconds=0", f"--failures={tmp_path}"]) == 1
    (saved,) = tmp_path.iterdir()
    assert saved.read_bytes() == next(parsers.cases("faulty", 7))
    assert f"{saved}, from --target faulty --seed 7" in capsys.readouterr().out
