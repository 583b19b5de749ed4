"""Builds the firmware for a robot with PlatformIO, and uploads it."""

import configparser
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pykin
from hostctl import image
from hostctl.errors import BuildError, missing_extra
from hostctl.ports import checked_baud
from hostctl.serial_port import SerialPort
from pykin.c_source import board_kinematics

# Each board's environment in platformio.ini, and what to change there.
BOARDS: dict[str, tuple[str, dict[str, str]]] = {
    **{name: (name, {}) for name in image.BOARDS},
    "nano-old": ("nano", {"board": "nanoatmega328"}),  # the same chip; its bootloader talks at 57600 baud
}
_LINES_SHOWN = 15
_ADVICE = {
    r"not in sync|not responding|timeout communicating|ReceiveMessage\(\): timeout": (
        "the bootloader did not answer. Unplug the Bluetooth module from pins 0 and 1, and check --board: "
        "many Nanos need nano-old"
    ),
    r"[Ee]xpected signature": "the chip is not this board's: check --board",
    r"InternetIsOffline|HTTPClientError|not connected to the Internet": (
        "PlatformIO could not fetch its AVR tools, for which it needs the internet the first time"
    ),
}


def flash(
    robot: pykin.Robot, device: str, board: str, baud: int, report: Callable[[str], object] = print
) -> None:
    """Builds in a scratch folder, so an installed package is never written to. The EEPROM is kept."""
    if board not in BOARDS:
        raise BuildError(f"there is no board {board!r}; the boards are {', '.join(BOARDS)}")
    if "://" in device or "rfcomm" in device:
        raise BuildError(f"cannot flash through {device}: that needs the board's own USB port")
    if not all(joint.servo for joint in robot.joints):
        raise BuildError(f"the board needs a servo on every joint, which {robot.name} has not")
    program = _platformio()
    SerialPort(device, checked_baud(baud)).close()  # names a busy or forbidden port before the long build
    for note in _notes(robot):
        report(f"Note: {note}.")
    with tempfile.TemporaryDirectory(prefix="pykin-") as scratch:
        project = _project(Path(scratch), board, baud)
        command = [*program, "run", "--project-dir", str(project), "--environment", BOARDS[board][0]]
        report(f"Building {robot.name} for the {board} at {baud} baud. The first time fetches the compiler.")
        image.build_to_fit(robot, project / "include", lambda: _run(command, "the build"))
        report(f"Uploading to {device}.")
        _run([*command, "--target", "upload", "--upload-port", device], "the upload")


def _notes(robot: pykin.Robot) -> list[str]:
    notes = []
    if any(joint.is_corrected for joint in robot.joints):
        notes.append(
            "a calibration is not for flashing: the board would take its zeros but not its gains. "
            "Flash the file that it was fitted from, and use `hostctl correct`"
        )
    if not board_kinematics(robot).solves_position:
        notes.append(
            "the board cannot solve this geometry, so it will have no `movel` and no jogs along x, y and z. "
            "Moves planned on a computer are not affected"
        )
    return notes


def _platformio() -> list[str]:
    if importlib.util.find_spec("platformio"):
        return [sys.executable, "-m", "platformio"]
    if program := shutil.which("pio"):
        return [program]
    raise BuildError(missing_extra("flashing", "platformio", "flash"))


def _project(scratch: Path, board: str, baud: int) -> Path:
    root, project = image.source_root(), scratch / "firmware"
    for pattern in ("firmware/src/**/*.[ch]", "core_c/src/*.[ch]", "core_c/library.json"):
        for source in root.glob(pattern):
            copy = scratch / source.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)  # without the modes, which may be read-only
    settings = configparser.ConfigParser(interpolation=None)
    settings.read(root / "firmware/platformio.ini", "utf-8")
    common = settings["env"]
    common["build_flags"], count = re.subn(r"-DBAUD=\d+", f"-DBAUD={baud}", common["build_flags"])
    if count != 1:
        raise BuildError("platformio.ini must set -DBAUD once, in the build_flags of [env]")
    environment, changes = BOARDS[board]
    settings[f"env:{environment}"].update(changes)
    with (project / "platformio.ini").open("w", encoding="utf-8") as file:
        settings.write(file)
    return project


def _run(command: list[str], step: str) -> None:
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"},
        encoding="utf-8",
        errors="replace",
    )
    if not done.returncode:
        return
    if refusals := re.findall(r'error: #error "(.*)"', done.stdout):
        raise BuildError("; ".join(dict.fromkeys(refusals)))
    advice = next((f": {words}" for sign, words in _ADVICE.items() if re.search(sign, done.stdout)), "")
    ending = "\n".join([line for line in done.stdout.splitlines() if line.strip()][-_LINES_SHOWN:])
    raise BuildError(f"{step} failed{advice}. PlatformIO ended with:\n{ending}")
