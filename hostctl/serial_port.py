"""A serial device or pyserial URL as a port."""

import errno
import re
import sys
import threading
import time
from contextlib import suppress

import serial

from hostctl.errors import LinkError
from hostctl.protocol import FRAME_SECONDS

_WRITE_SECONDS = 2.0
_READ_BYTES = 4096
_BOOT_SECONDS = 2.0  # the slowest Arduino bootloader gives up within this
_MISSING = "there is no such device; `hostctl ports` lists those there are"
_BUSY = "another program is using it, such as a serial monitor"
_UNREACHABLE = "the Bluetooth module does not answer: is it powered, paired, and free of the phone?"
_ADVICE = {
    errno.ENOENT: _MISSING,
    errno.EACCES: "no permission (on Linux, join the dialout group and log in again)",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.EHOSTDOWN: _UNREACHABLE,
    errno.EHOSTUNREACH: _UNREACHABLE,
}
# On Windows pyserial gives the cause only as text, and a port in use denies access.
_WINDOWS_ADVICE = {"FileNotFoundError(": _MISSING, "PermissionError(": _BUSY}


class SerialPort:
    real_time = True

    def __init__(self, name: str, baud: int, resets: bool = False) -> None:
        """`resets` says that this opening will reset the board, whatever the port's state suggests."""
        self.name = name
        try:
            self._serial = serial.serial_for_url(
                name, baud, timeout=FRAME_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise LinkError(f"cannot open {name}: {_advice(error)}") from None
        except (KeyError, TypeError, re.error):  # what pyserial's URL handlers let through
            raise LinkError(f"cannot open {name}: pyserial does not understand this URL") from None
        self._writing = threading.Lock()
        self._unread = b""
        may_have_reset = isinstance(self._serial, serial.Serial) and _keep_dtr_on_close(self._serial)
        self._booted_at = self.now() + _BOOT_SECONDS * (resets or may_have_reset)

    def write(self, data: bytes) -> None:
        """Waits for the start-up notice after a reset: each byte would keep a Mega in its bootloader."""
        while self.now() < self._booted_at and b"\n" not in self._unread:
            self._unread += self._read()
        self._booted_at = 0.0
        self._write(data)

    def write_first(self, data: bytes) -> None:
        with suppress(Exception):  # termios has an error class of its own; the write reports a lost port
            self._serial.reset_output_buffer()
        self._write(data)

    def read(self) -> bytes:
        data, self._unread = self._unread, b""
        return data or self._read()

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._serial.close()

    def _write(self, data: bytes) -> None:
        try:
            with self._writing:
                self._serial.write(data)
        except OSError as error:
            raise LinkError(f"lost {self.name}: {error}") from None

    def _read(self) -> bytes:
        try:
            data = self._serial.read(1)
            # A loop, because a socket tells of one byte at a time.
            while len(data) < _READ_BYTES and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
        except OSError as error:
            raise LinkError(f"lost {self.name}: {error}") from None
        return data


def _advice(error: Exception) -> str:
    for mark, advice in _WINDOWS_ADVICE.items():
        if mark in str(error):
            return advice
    return _ADVICE.get(getattr(error, "errno", 0), str(error))


def _keep_dtr_on_close(port: serial.Serial) -> bool:
    """Whether this opening may have reset the board. Where the system allows, the next one will not.

    Raising DTR resets an Arduino, which lets the arm fall and forgets an emergency stop.
    """
    if sys.platform == "win32":
        return True
    import termios

    with suppress(termios.error):
        attributes = termios.tcgetattr(port.fileno())
        if not attributes[2] & termios.HUPCL:
            return False
        attributes[2] &= ~termios.HUPCL
        termios.tcsetattr(port.fileno(), termios.TCSANOW, attributes)
    return True
