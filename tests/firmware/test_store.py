"""Teach and replay, and an EEPROM that survives a power cut at any write."""

import binascii
import struct

import numpy as np
import pytest

import hostctl
import pykin
from hostctl.ports import open_port
from tests.firmware.rigs import RESOLUTION, PulseBoard, Terminal, words
from tests.hostctl.rigs import DESK5

POSES = [[10, -20, 30, 40, -50, 0], [-60.5, 20, 0.25, 110, 5, 100], [0, 45, -45, -60, 90, 37.5]]


def taught(terminal):
    terminal.do(*(f"save {words(pose)}" for pose in POSES))
    return terminal


def started_with(eeprom, robot=DESK5):
    board = PulseBoard(robot)
    board.eeprom = eeprom
    return Terminal(board, 115200)


def contents(terminal):
    return terminal.poses(), [terminal.ask(f"get {channel}") for channel in range(1, 7)]


def visits(terminal, first=0):
    near = (
        np.abs(terminal.joints()[first:, None] - np.multiply(POSES, [1] * 5 + [0.8])).max(axis=2) < RESOLUTION
    )
    found = near.argmax(axis=1)[near.any(axis=1)] + 1
    return found[np.diff(found, prepend=0) != 0].tolist()


def test_poses_are_saved_listed_deleted_and_cleared(either):
    taught(either).move("movej 1 2 3 4 5 6")
    assert either.ask("save") == "ok pose 4"
    either.do("delete 2")
    assert either.poses() == [POSES[0], POSES[2], [1, 2, 3, 4, 5, 6]]
    either.do("clear")
    assert either.rows("list") == ["ok"]


def test_random_edits_agree_with_a_list(host):
    rng, expected, was_full = np.random.default_rng(6), [], False
    for edit in range(600):
        if expected and rng.random() < 0.35:
            place = rng.integers(len(expected))
            host.do(f"delete {place + 1}")
            del expected[place]
        elif len(expected) == 50:
            was_full = True
            assert host.ask("save") == "err 16 memory full"
        else:
            expected.append([*rng.uniform(-60, 60, 5).round(2), rng.integers(101)])
            assert host.ask(f"save {words(expected[-1])}") == f"ok pose {len(expected)}"
        host.board.reset()
        if edit % 25 == 0:
            assert host.poses() == expected
    assert was_full and host.poses() == expected


def test_run_once_and_loop(host):
    taught(host).move("speed 100", "run")
    assert visits(host) == [1, 2, 3] and host.state() == "idle"
    host.do("loop")
    host.wait(9)
    assert visits(host)[3:8] == [1, 2, 3, 1, 2] and host.state() == "running"
    host.move("delete 3")
    host.assert_holds()
    host.assert_smooth()


def test_pause_and_resume(host):
    taught(host).move("goto 1")
    host.do("run")
    host.wait(0.5)
    host.move("pause")
    host.assert_holds()
    assert (host.state(), host.numbers("pos", "pose"), visits(host)) == ("paused", [2], [1])
    host.move("resume")
    assert visits(host) == [1, 2, 3]
    host.assert_smooth()


def test_a_replay_ends_at_a_pose_that_is_now_out_of_range(host):
    taught(host).move("set 4 upper 100", "run")
    assert visits(host) == [1] and host.notices[-1] == "# err 12 out of range"


def test_a_damaged_pose_is_never_driven_to(host):
    eeprom = bytearray(taught(host).board.eeprom)
    eeprom[eeprom.index(struct.pack("<2h", -6050, 2000))] ^= 4
    terminal = started_with(bytes(eeprom))
    assert terminal.ask("goto 2") == terminal.rows("list")[-1] == "err 20 memory fault"
    terminal.move("run")
    assert visits(terminal) == [1] and terminal.notices[-1] == "# err 20 memory fault"


@pytest.mark.parametrize(
    "edit", ["save 5 4 3 2 1 0", "delete 1", "clear", "set 2 zero 77.77", "set 6 max 2000", "defaults"]
)
@pytest.mark.parametrize("history", [0, 1, 2])
def test_a_power_cut_at_any_write_leaves_the_old_state_or_the_new(host, edit, history):
    """The histories leave no record, one, or two with a freed slot."""
    if history:
        host.do(f"save {words(POSES[0])}")
    if history == 2:
        taught(host).do("set 3 direction -1", "delete 2")
    before, old, writes = host.board.eeprom, contents(host), host.board.eeprom_writes
    host.ask(edit)
    new, writes = contents(host), host.board.eeprom_writes - writes
    assert history < 2 or (new != old and writes > 3)
    rng, terminal = np.random.default_rng(7), started_with(before)
    for cut in range(1, writes + 1):
        for torn_byte in (0xFF, 1, rng.integers(256)):
            terminal.board.eeprom = before
            terminal.board.cut_power_at_write(cut, torn_byte)
            terminal.wait(0.02)
            terminal.send(edit + "\n", 0.06 + cut * 0.0035)
            assert not terminal.board.powered and terminal.take() == []
            terminal.board.reset()
            assert contents(terminal) in (old, new)
        terminal.do("save")  # and the store still works


def test_the_layout_is_the_documented_one(host):
    taught(host).do("set 2 min 600")
    record = host.board.eeprom[141:282]
    assert struct.unpack_from("<BBHB3B", record) == (1, 4, binascii.crc_hqx(b"desk5\6", 0xFFFF), 3, 0, 1, 2)
    assert struct.unpack_from("<7h", record, 55 + 14) == (-32768, -32768, 600, *[-32768] * 4)
    assert struct.unpack("<H", record[-2:]) == (binascii.crc_hqx(record[:-2], 0xFFFF),)
    pose = struct.pack("<6h", 1000, -2000, 3000, 4000, -5000, 0)
    assert host.board.eeprom[282:295] == pose + bytes([binascii.crc_hqx(pose, 0xFFFF) & 0xFF])


def test_another_robot_or_another_sketch_leaves_nothing_to_misread(host):
    renamed = pykin.Robot(DESK5.joints, name="other", gripper=DESK5.gripper)
    fresh = contents(host)
    assert contents(started_with(taught(host).board.eeprom, renamed)) == fresh
    for eeprom in (bytes(1024), b"\1" * 1024, np.random.default_rng(8).bytes(1024)):
        terminal = started_with(eeprom)
        assert contents(terminal) == fresh
        assert taught(terminal).poses() == POSES


def test_both_simulators_keep_the_eeprom_in_a_file(images, tmp_path):
    path = tmp_path / "arm.bin"
    for count, name in enumerate(("sim://", f"avr://{images()}", "sim://"), 1):
        port = open_port(f"{name}?eeprom={path}")
        assert Terminal(port.board).ask("save") == f"ok pose {count}"
        port.close()
    path.write_text("notes")
    with pytest.raises(hostctl.LinkError, match="not an image of the EEPROM"):
        open_port(f"sim://?eeprom={path}")
    with pytest.raises(hostctl.LinkError, match="cannot write"):
        open_port(f"sim://?eeprom={tmp_path}/none/arm.bin")
    assert path.read_text() == "notes"


@pytest.mark.parametrize(("place", "microseconds"), [(2, 99), (2, -1), (3, 2651), (3, 32767)])
def test_a_stored_pulse_that_the_timer_cannot_give_is_not_used(host, place, microseconds):
    """Even in a record whose checksum is right."""
    host.do("set 1 rest 5")
    record = bytearray(host.board.eeprom[:139])
    struct.pack_into("<h", record, 55 + 2 * place, microseconds)
    record += struct.pack("<H", binascii.crc_hqx(record, 0xFFFF))
    assert " min 544 max 2400 " in started_with(bytes(record) + host.board.eeprom[141:]).ask("get 1")
