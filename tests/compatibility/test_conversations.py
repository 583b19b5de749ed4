"""An earlier host still drives today's firmware, and today's host still understands an earlier board.

Each wire_*.jsonl is a conversation with desk5 at 115200 baud. A line is a frame in which something happened:
the bytes from the `host` and from the `board`, the `packets` that those held, and any new `pulses` in µs.
"""

import json
import re
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from websockets.sync.client import connect as open_websocket

import pykin
from hostctl import CommandError, connect, open_console, phone
from hostctl.protocol import Decoder, encode_numbers, packet
from tests.compatibility.surface import SAMPLES
from tests.firmware.rigs import PulseBoard

BYTES_A_FRAME = 230
IDENTITY, CHANNEL, STATUS = 12, 13, 14
# Text and the stock app have the board plan in float32, which another compiler may round the other way.
ONE_COUNT_OF_PULSE = 0.2  # µs: a hundredth of a degree, and a step of the timer
LAST_DIGIT = 0.011


def recording(dialect):
    frames = list(map(json.loads, (SAMPLES / f"wire_{dialect}.jsonl").read_text("ascii").splitlines()))
    as_bytes = bytes.fromhex if dialect == "binary" else str.encode
    return [frame | {side: as_bytes(frame.get(side, "")) for side in ("host", "board")} for frame in frames]


def replayed(frames):
    """What today's firmware sends in return, and its pulses beside the recorded ones."""
    board, sent, recorded = PulseBoard(pykin.load("desk5")), b"", [[0.0] * 6]
    by_number = {frame["frame"]: frame for frame in frames}
    for number in range(max(by_number) + 1):
        frame = by_number.get(number, {})
        sent += board.step(frame.get("host", b""), BYTES_A_FRAME)
        recorded.append(frame.get("pulses", recorded[-1]))
    return sent, np.array(board.log) * 1e6, np.array(recorded[1:])


def packets(frames):
    return [numbers for frame in frames for numbers in frame.get("packets", [])]


def pairs(line):
    """Each word of a line, with the numbers that follow it."""
    found = re.findall(r"(\S+)((?: -?[\d.]+(?!\S))*)", line)
    return [(word, [float(number) for number in numbers.split()]) for word, numbers in found]


def says_the_same(line, earlier):
    """It may have gained pairs."""
    later = iter(pairs(line))
    wanted = [(word, pytest.approx(numbers, abs=LAST_DIGIT)) for word, numbers in pairs(earlier)]
    return line.split()[0] == earlier.split()[0] and all(pair in later for pair in wanted)


def test_only_added_pairs_say_the_same():
    earlier = "ok idle joints 1 2.5 error 0"
    assert says_the_same("ok idle joints 1 2.5 load 7 error 0 mode fast", earlier)
    for line in ("ok idle joints 1 2.5", "ok idle joints 1 2.6 error 0", "ok idle error 0 joints 1 2.5"):
        assert not says_the_same(line, earlier)


def test_a_stream_gets_the_same_packets_and_pulses():
    frames = recording("binary")
    sent, pulses, recorded = replayed(frames)
    np.testing.assert_allclose(pulses, recorded, rtol=0, atol=1e-6)
    expected = packets(frames)
    now = Decoder().feed(sent)
    assert [numbers[: len(old)] for numbers, old in zip(now, expected, strict=True)] == expected


@pytest.mark.parametrize("dialect", ["text", "stock_app"])
def test_text_gets_the_same_replies_and_pulses(dialect):
    frames = recording(dialect)
    sent, pulses, recorded = replayed(frames)
    np.testing.assert_allclose(pulses, recorded, rtol=0, atol=ONE_COUNT_OF_PULSE)
    now, then = (data.decode().split("\r\n")[:-1] for data in (sent, b"".join(f["board"] for f in frames)))
    assert [pair for pair in zip(now, then, strict=True) if not says_the_same(*pair)] == []


def test_an_earlier_boards_packets_decode():
    frames = recording("binary")
    assert Decoder().feed(b"".join(frame["board"] for frame in frames)) == packets(frames)


class RecordedBoard:
    """A port that gives `answer`'s bytes for what was last written, and takes a frame to read."""

    name, real_time = "recording", False

    def __init__(self, answer):
        self._answer, self._unread, self._frames = answer, b"", 0

    def write(self, data):
        self._unread += self._answer(data)

    def read(self):
        data, self._unread, self._frames = self._unread, b"", self._frames + 1
        return data

    def now(self):
        return self._frames * 0.02

    def close(self):
        pass


@pytest.mark.parametrize("appended", [[], [7, -300]], ids=["as recorded", "with more fields"])
def test_the_host_accepts_an_earlier_board(appended):
    """This also holds the built-in desk5 to the limits that boards were flashed with."""
    said = packets(recording("binary"))
    resting = next(numbers for numbers in reversed(said) if numbers[:1] == [STATUS] and numbers[2] == 2)
    state = {"sequence": resting[4], "error": resting[2]}

    def reply(message, stamp, *more):
        if message in (1, 2):
            start = [IDENTITY] if message == 1 else [CHANNEL, more[0]]
            return next(numbers for numbers in said if numbers[: len(start)] == start)
        if message == 5:
            state.update(sequence=more[0] + 32, error=0)
        return [STATUS, stamp, state["error"], resting[3], state["sequence"], *resting[5:]]

    def answer(data):
        return b"".join(
            packet(encode_numbers(reply(*numbers) + appended)) for numbers in Decoder().feed(data)
        )

    with connect(RecordedBoard(answer)) as arm:
        assert arm.robot.name == "desk5"
        assert np.degrees(arm.joints()) == pytest.approx([10, -8, 6, 15, -12])
        assert arm.opening() == pytest.approx(0.7)


def test_the_host_reads_an_earlier_boards_text():
    replies = {frame["host"]: frame["board"] for frame in reversed(recording("text")) if frame["host"]}

    def answer(data):
        return replies.get(data.split()[-1] + b"\n" if b"info" in data else data, b"")

    with open_console(RecordedBoard(answer)) as console:
        info, position, settings = console.info(), console.position(), console.settings(2)
        assert (info.version, info.joints, info.gripper, info.room, info.robot) == (1, 5, True, 50, "desk5")
        assert (position.state, position.joints, position.grip) == ("asleep", (0, 0, 0, 0, 0), 50)
        assert (position.tool, position.pitch, position.error) == ((256.02, 0.2, 226.08), 0, 0)
        assert (settings.zero, settings.min, settings.max, settings.lower) == (90, 544, 2400, -70)
        replies[b"info\n"] = replies[b"info\n"].replace(b"poses 0", b"poses 2")  # as when `list` was sent
        assert console.poses() == [(5, 10, -8, 0, 12, 40), (2, 8, -6, 4, 10, 45)]
        with pytest.raises(CommandError) as refused:
            console.command("dance")
        assert refused.value.code == 10


def test_the_relay_keeps_its_routes_and_carries_text():
    """Installed pages hold on to the manifest's and the worker's addresses."""
    asked = {frame["host"]: frame["board"] for frame in reversed(recording("text"))}
    with phone.serve("sim://", "desk5") as server:
        address = urlsplit(server.url).netloc
        bodies = {}
        for route in ("/", "/index.html", "/manifest.json", "/service-worker.js", "/config.json"):
            connection = HTTPConnection(address, timeout=30)
            connection.request("GET", route)
            response = connection.getresponse()
            assert response.status == 200, route
            bodies[route] = response.read()
            connection.close()
        with open_websocket(f"ws://{address}/ws?token=", proxy=None) as socket:
            for line in (b"info\n", b"pos\n", b"dance\n"):
                socket.send(line.decode())
                while (reply := socket.recv(timeout=30)).startswith("#"):
                    pass
                assert reply.endswith("\r\n") and says_the_same(reply, asked[line].decode())
    config = json.loads(bodies["/config.json"])
    assert config["relay"] is True and config["errors"].keys() >= set(map(str, range(1, 21)))
    assert config["robots"]["desk5"].keys() >= {"base", "joints", "tip"}
    assert config["robots"]["desk5"]["joints"][0].keys() >= {"name", "kind", "origin", "axis"}
