"""Carries the clients' lines to the board, one at a time, and asks where the arm is in the gaps."""

import math
import re
from collections import deque

from hostctl._sim import lib
from hostctl.errors import ArmError, LinkError
from hostctl.hub import lines
from hostctl.hub.clients import Client, Request
from hostctl.hub.state import State
from hostctl.hub.switchboard import Switchboard
from hostctl.link import Port
from hostctl.protocol import FRAME_SECONDS, halt_error
from hostctl.replies import Position, Reply

_REPLY_SECONDS = 5.0  # a command may first wake the servos, brake, or write the EEPROM
# At 9600 baud a reply to `pos` holds the line for 0.1 s, so the hub leaves it free at least as long.
_POLL_SECONDS = 0.1
_STALEST_SECONDS = 0.3  # after which a poll goes ahead of the clients
_JOG_SECONDS = lib.PROTOCOL_JOG_FRAMES * FRAME_SECONDS
_LONGEST_LINE = 1024
_MOST_ROWS = 1000
_RESET_NOTICE = "# pykin reset "
_CHANGE_ANSWERS = ("save", "delete", "clear", "set", "defaults", "speed", "keep")


class TextRelay:
    """`known` holds the latest replies to questions, for when the binary stream has the line."""

    def __init__(self, port: Port, switchboard: Switchboard) -> None:
        self._port, self._switchboard = port, switchboard
        self.known: dict[str, list[str]] = {}
        self._lines: deque[str] = deque()
        self._unfinished = b""
        self._polled_at = self._jog_ends_at = -math.inf
        self._jogger: Client | None = None

    def step(self) -> None:
        """Sends one line and passes its reply on, or else waits for about a frame."""
        switchboard, emergency = self._switchboard, None
        self._lines.clear()
        try:
            with switchboard.lock:
                emergency = switchboard.take_owed_stop()
                line, askers = self._choose() if emergency is None else ("estop" if emergency else "stop", [])
                for asker in askers:
                    switchboard.note_sent(*asker)
                # A poll with a round trip of its own could hold the next repeat up until the jog had ended.
                polls_too = line and lines.jogs(line) and self._poll_age >= _POLL_SECONDS
                if line:
                    self._port.write(f"{line}\n".encode() + (b"pos\n" if polls_too else b""))
            if line:
                self._pass_on(line, self._reply(line), askers)
            else:
                self._listen()
            if polls_too and (reply := self._reply("pos"))[-1].startswith("ok"):
                self._pass_on("pos", reply, self._waiting_for_position())
        except ArmError:
            if emergency is not None:
                switchboard.owe_stop(emergency)
            raise

    @property
    def _poll_age(self) -> float:
        return self._port.now() - self._polled_at

    def _choose(self) -> tuple[str | None, list[tuple[Client, Request]]]:
        waiting, jogging = self._switchboard.waiting(), self._port.now() < self._jog_ends_at
        if jogging:  # the others get the position with the next repeat
            waiting = [first for first in waiting if first[1].line != "pos" or first[0] is self._jogger]
        line = waiting[0][1].line if waiting else None
        if line and line != "pos" and (lines.jogs(line) or self._poll_age < _STALEST_SECONDS):
            return line, waiting[:1]
        if line or (self._poll_age >= _POLL_SECONDS and not jogging):
            return "pos", self._waiting_for_position()
        return None, []

    def _waiting_for_position(self) -> list[tuple[Client, Request]]:
        """One reply serves all who ask."""
        return [first for first in self._switchboard.waiting() if first[1].line == "pos"]

    def _reply(self, line: str) -> list[str]:
        rows: list[str] = []
        deadline = self._port.now() + _REPLY_SECONDS
        while self._port.now() < deadline and len(rows) < _MOST_ROWS:
            self._listen()
            while self._lines:
                rows.append(self._lines.popleft())
                if lines.ends_reply(rows[-1]):
                    return rows
        raise LinkError(f"the board on {self._port.name} did not answer `{line}`")

    def _pass_on(self, line: str, reply: list[str], askers: list[tuple[Client, Request]]) -> None:
        if line in lines.STOP_LINES and reply[-1] != "ok":
            raise LinkError(f"the board on {self._port.name} did not confirm a stop: {reply[-1]}")
        if lines.jogs(line) and reply[-1] == "ok":
            self._jogger, self._jog_ends_at = askers[0][0], self._port.now() + _JOG_SECONDS
        elif not lines.is_question(line):
            self._jog_ends_at = -math.inf
        if line == "pos":
            robot, position = self._switchboard.channels.robot, Position.read(Reply(reply[-1][3:]))
            if len(position.joints) != robot.dof:
                raise Reply(reply[-1]).senseless()
            self._polled_at = self._port.now()
            self._switchboard.update(State.from_position(robot, position))
        elif lines.is_question(line) and reply[-1].startswith("ok"):
            self.known[line] = reply
        elif line.partition(" ")[0] in _CHANGE_ANSWERS:
            self.known.clear()
        for client, request in askers:
            self._switchboard.answer(client, request, reply)

    def _listen(self) -> None:
        """Reads once, and passes notices on. Raises HaltError if the board has restarted."""
        *ended, unfinished = re.split(rb"[\r\n]", self._unfinished + self._port.read())
        self._unfinished = unfinished[-_LONGEST_LINE:]
        for line in filter(None, (re.sub(rb"[^ -~]", b"", each).decode().strip() for each in ended)):
            if _RESET_NOTICE in line:  # a reset can cut the line before it short
                cause = line.partition(_RESET_NOTICE)[2]
                self._switchboard.announce(_RESET_NOTICE + cause)
                raise halt_error(lib.CODE_RESTARTED, cause)
            if line.startswith("#"):
                self._switchboard.announce(line)
            else:
                self._lines.append(line)
