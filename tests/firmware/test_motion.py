"""The board's own moves, lines, jogs and stops, judged by its pulses."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pykin
from tests.firmware.rigs import (
    RESOLUTION,
    SERVO_ZEROS,
    TOP_ACCELERATIONS,
    TOP_SPEEDS,
    Terminal,
    distances_from_line,
    pulse_frames,
    tool_poses,
    words,
)
from tests.hostctl.rigs import DESK5, FRAME

LOWER, UPPER = np.degrees(DESK5.limits.T)
LOCKED = "err 14 emergency stop"
BENT = "movej -20 -10 -20 0 -30"


def pitch_drift(joints):
    """How far the tool's z axis leaves the plane of its first pitch, in degrees."""
    axes, waist = tool_poses(joints)[:, :3, 2], np.radians(joints[:, 0])
    in_plane = axes[:, 0] * np.cos(waist) + axes[:, 1] * np.sin(waist) + 1j * axes[:, 2]
    return np.degrees(np.abs((in_plane * np.exp(-1j * np.angle(in_plane[0]))).imag).max())


def is_easy(start, end):
    """Whether the host's solver follows the line with the wrist held, well clear of singularities."""
    begin, joints = tool_poses(start)[:3, 3], np.radians(start)
    for point in np.linspace(begin, end, int(np.linalg.norm(end - begin)) + 2):
        try:
            former, joints = joints, DESK5.ik_position(point / 1000, near=joints)
        except pykin.Unreachable:
            return False
        if np.degrees(np.abs(joints - former).max()) > 2:  # in a millimetre
            return False
    return True


def test_servos_wake_one_at_a_time_at_the_rest_pose_and_park_there(either):
    either.do("set 3 rest -40")
    rest = np.array([0, 0, -40, 0, 0, 40])
    either.wait(1)
    assert not len(pulse_frames(either.board))
    either.move("movej 30 20 10 0 -10 100")
    widths = pulse_frames(either.board)
    first_pulses = (widths > 0).argmax(axis=0)
    assert list(first_pulses) == [0, 10, 20, 30, 40, 50]
    assert widths[first_pulses, range(6)] == pytest.approx(544 + (rest + SERVO_ZEROS) * 1856 / 180, abs=0.5)
    assert np.abs(either.joints()[:10] - rest).max() < RESOLUTION

    either.move("park")
    assert either.joints()[-1] == pytest.approx(rest, abs=RESOLUTION)
    assert either.state() == "asleep" and not pulse_frames(either.board)[-3:].any()
    either.assert_smooth()


def test_joints_start_and_finish_together_at_the_set_speed(host):
    rng = np.random.default_rng(2)
    host.move("grip 50")
    for percent in (100, 50, 10) * 4:
        first, goal = len(host.joints()) - 1, rng.uniform(LOWER, UPPER).round(2)
        host.move(f"speed {percent}", f"movej {words(goal)}")
        path = host.joints()[first:]
        assert path[-1, :5] == pytest.approx(goal, abs=RESOLUTION)
        assert distances_from_line(path[:, :3], path[0, :3], path[-1, :3]).max() < 0.15
        assert distances_from_line(path[:, 2:5], path[0, 2:5], path[-1, 2:5]).max() < 0.15
        fastest = (np.abs(path[5:] - path[:-5]) / 5 / TOP_SPEEDS).max()
        assert fastest == pytest.approx(percent / 100, abs=0.015)
    host.assert_smooth()


def test_a_new_target_takes_over_in_mid_move(host):
    rng = np.random.default_rng(3)
    host.move("speed 100", "joint 1 -80")
    first = len(host.joints())
    host.do("joint 1 0")
    host.wait(0.4)
    host.move("joint 1 80")
    waist = host.joints()[first:, 0]
    assert np.diff(waist[np.abs(waist) < 50]).min() > 0.95 * TOP_SPEEDS[0]  # it never slowed

    for _ in range(400):
        goal = np.clip(rng.uniform(LOWER - 30, UPPER + 30), LOWER, UPPER).round(2)
        host.do(f"movej {words(goal)} {rng.choice([0, 100])}", f"speed {rng.integers(30, 101)}")
        host.wait(rng.uniform(0, 0.8))
    host.settle()
    assert host.joints()[-1, :5] == pytest.approx(goal, abs=RESOLUTION)
    host.assert_smooth()


def test_joint_and_grip_keep_the_other_targets(host):
    host.do("joint 1 40", "joint 2 -30", "grip 100", "movej 40 -30 0 0 0", "joint 5 10")
    host.settle()
    assert host.joints()[-1] == pytest.approx([40, -30, 0, 0, 10, 80], abs=RESOLUTION)


@pytest.mark.parametrize("keep", ["wrist", "pitch"])
def test_random_lines_are_straight_and_never_jump(keep):
    rng, outcomes = np.random.default_rng(4), []
    for _ in range(150):
        host, start = Terminal(), rng.uniform(LOWER, UPPER).round(2)
        host.move("speed 100", f"keep {keep}", f"movej {words(start)}", f"speed {rng.choice([30, 100])}")
        first, begin = len(host.joints()) - 1, tool_poses(start)[:3, 3]
        end = (begin + rng.uniform(-70, 70, 3)).round(2)
        reply = host.ask(f"movel {words(end)}")
        host.settle()
        host.assert_smooth()
        path = host.joints()[first:]
        points = tool_poses(path)[:, :3, 3]
        outcomes.append("refused" if reply != "ok" else "cut short" if host.notices[1:] else "done")
        assert outcomes[-1] == "done" or keep == "pitch" or not is_easy(start, end)
        if outcomes[-1] == "refused":
            assert reply == "err 15 out of reach" and not np.ptp(path, axis=0).any()
        elif outcomes[-1] == "cut short":
            assert host.notices[1:] == ["# err 15 out of reach"] and host.numbers("pos", "error") == [15]
        else:
            assert distances_from_line(points, begin, end).max() < 0.3
            assert np.linalg.norm(points[-1] - end) < 0.3
            assert np.ptp(path[:, 3]) == 0
            assert np.ptp(path[:, 4]) == 0 if keep == "wrist" else pitch_drift(path) < 0.2
    assert outcomes.count("done") > 50 and "refused" in outcomes
    assert outcomes.count("cut short") < 6  # trying a line out catches nearly all the rest


def test_a_line_runs_at_its_speed_while_the_gripper_moves(host):
    host.move(BENT, "speed 25")
    first, begin = len(host.joints()), tool_poses(host.joints()[-1])[:3, 3]
    host.do(f"movel {words(begin + np.array([0, 150, 0]))}", "grip 0")
    host.settle()
    path = host.joints()[first:]
    along = tool_poses(path)[:, 1, 3] - begin[1]
    assert ((along > 25) & (along < 125)).sum() * FRAME == pytest.approx(100 / 50, abs=2 * FRAME)
    assert (along[-1], path[-1, 5]) == pytest.approx((150, 0), abs=0.3)


def test_a_line_first_brakes_a_move(host):
    host.move(BENT)
    host.do("joint 1 60")
    host.wait(0.4)
    host.move("movel 200 50 150")
    assert tool_poses(host.joints()[-1])[:3, 3] == pytest.approx([200, 50, 150], abs=0.3)
    host.assert_smooth()


def test_movep_reaches_a_full_pose(either):
    either.do("speed 100")
    for joints in np.random.default_rng(5).uniform(LOWER, UPPER, (6, 5)):
        pose = tool_poses(joints)
        turn = Rotation.from_matrix(pose[:3, :3])
        either.move(f"movep {words(pose[:3, 3])} {words(turn.as_euler('ZYX', degrees=True))}")
        reached = tool_poses(either.numbers("pos", "joints", 5))
        assert np.linalg.norm(reached[:3, 3] - pose[:3, 3]) < 0.5
        assert np.degrees((Rotation.from_matrix(reached[:3, :3]) * turn.inv()).magnitude()) < 0.2
    either.assert_smooth()


@pytest.mark.parametrize("axis", ["1", "y"])
def test_a_jog_lasts_while_it_is_repeated(either, axis):
    either.move(BENT)
    first = len(either.joints()) - 1
    for _ in range(5):
        either.wait(0.2)
        last_repeat = len(either.joints()) - first
        either.do(f"jog {axis} 20")
    either.wait(1)
    path = either.joints()[first:]
    moving = np.flatnonzero(np.diff(path[:, 0]) > 2 * RESOLUTION)
    assert (np.diff(moving) == 1).all()
    assert 0.38 <= (moving[-1] + 2 - last_repeat) * FRAME < 0.6  # 0.4 s, the line's delay and braking
    if axis == "y":
        assert np.ptp(tool_poses(path)[:, [0, 2], 3], axis=0).max() < 0.6
    else:
        assert np.ptp(path[:, 1:], axis=0).max() < 2 * RESOLUTION
    either.assert_smooth()


@pytest.mark.parametrize("jog", ["jog 1 50", "jog z 50"])
@pytest.mark.parametrize(("then", "woken"), [("", 6), ("jog 1 0\n", 6), ("!", 1), ("stop\n", 1)])
def test_a_short_jog_wakes_every_servo_unless_it_is_stopped(host, jog, then, woken):
    host.do(jog)
    host.wait(0.06)
    host.send(then, 2)
    widths = pulse_frames(host.board)
    assert list((widths > 0).argmax(axis=0)[:woken]) == list(range(0, 10 * woken, 10))
    assert np.count_nonzero(widths[-1]) == woken
    assert all(len(set(column[column > 0])) == 1 for column in widths.T[:woken])  # and none moved


def test_a_jog_ends_at_zero_at_a_limit_and_at_the_edge_of_reach(host):
    host.move(BENT)
    host.do("jog 2 -10", "jog 2 0")
    host.wait(0.1)
    host.assert_holds()
    for axis, percent in (("1", 100), ("1", -100), ("z", 100), ("x", -100), ("y", 100), ("z", -100)):
        for _ in range(30):
            assert host.ask(f"jog {axis} {percent}") == "ok"
            host.wait(0.1)
    assert host.joints()[:, 0].max() > 90 - RESOLUTION and host.joints()[:, 0].min() < -90 + RESOLUTION
    assert "# err 15 out of reach" in host.notices
    host.assert_smooth()


@pytest.mark.parametrize("move", ["joint 1 80", "movel 200 150 150", "loop"])
@pytest.mark.parametrize("stop", ["!", "\x03", "\x18", "stop\n", "estop\n", "pin"])
def test_stops_act_on_the_next_frame(host, move, stop):
    host.move("save 80 0 0 0 0", "save 0 0 0 0 0", "speed 100", "movel 200 -100 150")
    host.do(move)
    host.wait(0.5)
    first = len(host.joints())
    host.board.set_stop_pin(stop == "pin")
    host.send(stop * (stop != "pin"), 1)
    speeds = np.diff(host.joints()[first - 2 :], axis=0)
    assert speeds[0, 0] > 0.5 and (np.abs(speeds[0] - speeds[1]) / TOP_ACCELERATIONS).max() > 0.6
    assert not speeds[12:].any()
    host.take()
    latches = stop in ("\x18", "estop\n", "pin")
    assert host.state() == ("locked" if latches else "idle")
    assert host.numbers("pos", "error") == [14 if latches else 2]
    host.assert_smooth()


def test_an_emergency_stop_latches_until_it_is_cleared(either):
    either.move("save", "save 9 9 9 9 9", BENT)
    either.board.set_stop_pin(True)
    either.wait(0.1)
    assert either.ask("unlock") == LOCKED
    either.board.set_stop_pin(False)
    first = len(either.joints())
    for line in (
        BENT,
        "joint 1 0",
        "grip 0",
        "movel 200 0 150",
        "jog 1 9",
        "jog x 9",
        "park",
        "goto 1",
        "run",
    ):
        assert either.ask(line) == LOCKED
    either.send("s1150RUN", 1)
    assert either.ask("stop") == "ok" and either.state() == "locked"
    either.do("unlock")
    either.wait(0.5)
    assert np.ptp(either.joints()[first:], axis=0).max() < 2 * RESOLUTION
    either.move("goto 2")
    assert either.joints()[-1, :5] == pytest.approx([9] * 5, abs=RESOLUTION)
