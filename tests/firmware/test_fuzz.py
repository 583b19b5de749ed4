"""A short, seeded run of tests/fuzz/firmware.py."""

import random

import numpy as np
import pytest

from tests.fuzz import firmware
from tests.support import require


def test_no_input_breaks_memory_arithmetic_or_a_limit(tmp_path):
    require("gcc")
    program, rng = firmware.build(firmware.DESK5, tmp_path), random.Random(9)
    counts = [firmware.run(program, firmware.generate(rng, firmware.DESK5, 20)) for _ in range(40)]
    # It got past the guards: frames of motion, those that were streamed, and writes to the EEPROM.
    assert (np.sum(counts, axis=0) > [10_000, 200, 5_000]).all()


def test_a_fault_is_saved_and_fails_the_run(tmp_path, monkeypatch):
    faulty = tmp_path / "faulty"
    faulty.write_text(f'#!/bin/sh\ncat > "{tmp_path}/seen"\necho broken >&2\nexit 1\n')
    faulty.chmod(0o755)
    monkeypatch.setattr(firmware, "build", lambda *arguments: faulty)
    saved = tmp_path / "desk5.5.input"
    for arguments in (["--seed", "5", "--out", str(tmp_path)], ["--replay", str(saved)]):
        with pytest.raises(SystemExit, match="broken"):
            firmware.main(arguments)
        assert saved.read_bytes() == (tmp_path / "seen").read_bytes() != b""
