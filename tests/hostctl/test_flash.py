"""`hostctl flash`: the real PlatformIO and avrdude, on the stand-in platform and a simulated UNO."""

import json
import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import pykin
from hostctl import flashing, image
from hostctl.cli.board_commands import BoardKind
from hostctl.discovery import FoundPort
from hostctl.serial_port import SerialPort
from pykin.calibration import ErrorModel
from tests.hostctl.rigs import DESK5, PtyBoard
from tests.support import require

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
ROOT = Path(__file__).parents[2]


@pytest.fixture
def device():
    """With nothing behind it."""
    with PtyBoard(lambda received, room: b"") as served:
        yield served.device


def test_an_installed_package_flashes_the_only_board(hostctl, offline_platformio, monkeypatch, tmp_path):
    from tests.firmware.bootloader import uno_with_optiboot, usb_port

    require("avrdude")
    packaging = ["egg_info", "--egg-base", tmp_path, "build_py", "--build-lib", tmp_path / "site"]
    subprocess.run([sys.executable, "setup.py", "-q", *packaging], cwd=ROOT, check=True, capture_output=True)
    monkeypatch.setattr(image, "__file__", str(tmp_path / "site/hostctl/image.py"))
    shipped = set(image.source_root().rglob("*"))
    pykin.save(DESK5.replace(name="my arm"), "mine.toml")

    with usb_port(uno_with_optiboot(tmp_path)) as device:
        monkeypatch.setattr("hostctl.discovery.find_ports", lambda: [FoundPort(device, "UNO", "", True)])
        result = hostctl("flash --robot mine.toml --baud 38400")
        assert result.status == 0, result.err
        assert "answers as my arm at 38400 baud" in result.out
        monkeypatch.setattr("hostctl.console.PATIENCE_SECONDS", 2.0)
        assert "baud rate" in hostctl(f"teach list --port {device}").err
    assert set(image.source_root().rglob("*")) == shipped


def test_an_old_nano_gets_its_own_rate_and_a_silent_bootloader_is_explained(
    hostctl, offline_platformio, device, monkeypatch, tmp_path
):
    boards = Path(os.environ["PLATFORMIO_CORE_DIR"], "platforms/atmelavr/boards")
    old = json.loads((boards / "nanoatmega328new.json").read_text())
    old["upload"]["speed"] = 57600
    (boards / "nanoatmega328.json").write_text(json.dumps(old))
    avrdude = tmp_path / "avrdude"  # the real one takes most of a minute to give up
    avrdude.write_text('#!/bin/sh\necho "$@" > "$0.log"\necho "stk500_getsync(): not in sync" >&2\nexit 1\n')
    avrdude.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    result = hostctl(f"flash --board nano-old --port {device}")
    assert result.status == 1 and "the upload failed: the bootloader did not answer" in result.err
    assert f"-b 57600 -D -P {device}" in Path("avrdude.log").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--port sim://", "needs the board's own USB port"),
        ("--port missing", "no such device"),
        ("--port {} --robot irb120", "needs a servo on every joint"),
        ("--port {} --baud 5", "baud rate must be"),
    ],
)
def test_what_cannot_work_is_refused_before_building(hostctl, offline_platformio, device, options, message):
    result = hostctl(f"flash {options.format(device)}")
    assert (result.status, result.out) == (1, "") and message in result.err


def test_a_busy_port_is_named_before_building(hostctl, offline_platformio, device):
    with closing(SerialPort(device, 9600)):
        result = hostctl(f"flash --port {device}")
    assert result.out == "" and "another program is using it" in result.err


def test_without_platformio_the_extra_is_named(hostctl, device, monkeypatch):
    monkeypatch.setitem(sys.modules, "platformio", None)
    monkeypatch.setenv("PATH", "")
    assert "needs platformio, which is in pykin's `flash` extra" in hostctl(f"flash --port {device}").err


@pytest.mark.parametrize(
    ("errors", "notes"),
    [({}, []), ({"joint 2 gain": 0.05}, ["not its gains"]), ({"joint 2 tilt x": 0.01}, ["no `movel`"])],
)
def test_what_the_board_will_lack_of_a_calibrated_robot_is_said(device, monkeypatch, errors, notes):
    monkeypatch.setattr(flashing, "_platformio", lambda: [sys.executable, "-c", ""])
    lines = []
    flashing.flash(ErrorModel(DESK5).with_errors(errors), device, "uno", 9600, lines.append)
    said = [line for line in lines if line.startswith("Note")]
    assert all(note in line for note, line in zip(notes, said, strict=True))


def test_the_command_offers_every_board():
    assert set(BoardKind) == set(flashing.BOARDS)
