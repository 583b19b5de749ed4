"""Joins moves through their zones, and times each run from one stop to the next."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pykin._core import ffi, lib
from pykin.errors import Unreachable
from pykin.model import Array
from pykin.planning.curves import Curves
from pykin.planning.moves import Move, MoveJ, Wait
from pykin.planning.pieces import Curve, Piece, Tracer
from pykin.planning.targets import within_limits
from pykin.planning.trajectory import Trajectory
from pykin.robot import Robot


def plan(robot: Robot, instructions: Iterable[Move | Wait], start: ArrayLike | None = None) -> Trajectory:
    """The quickest motion through the instructions, from rest at `start` (default: the rest pose) to rest.

    Raises Unreachable, whose `index` is the instruction's, if the arm cannot follow one.
    """
    planner = Planner(robot, start)
    for instruction in instructions:
        planner.add(instruction)
    return planner.finish()


class Planner:
    """`plan`, an instruction at a time, for programs that ask where the arm is as they go."""

    def __init__(self, robot: Robot, start: ArrayLike | None = None) -> None:
        if not isinstance(robot, Robot):
            raise TypeError(f"the planner needs a Robot, as from pykin.load, not {type(robot).__name__}")
        self.robot = robot
        self._start = robot.rest if start is None else within_limits(robot, start, "the start")
        self.joints: Array = self._start  # at the last target
        self._tracer = Tracer(robot)
        self._curves = Curves(robot, self._tracer)
        self._pieces: list[Piece] = []
        self._timed = 0  # pieces
        self._time = 0.0  # at which they end
        # The last move, whose end depends on the next: its curve, and where its last blend left it.
        self._open: Curve | None = None
        self._open_from = 0.0
        # Each instruction ends in the middle of a blend, or at a time; those in `_unended` with the open
        # move.
        self._ends: list[Piece | float] = []
        self._unended = 0
        self._targets: list[Array] = []
        self._shortfalls: list[float] = []
        self._stopped_corners: list[int] = []

    def add(self, instruction: Move | Wait) -> None:
        """Raises Unreachable, and leaves the plan as it was, if the arm cannot follow the instruction."""
        shortfall = 0.0
        if isinstance(instruction, Wait):
            self._wait(instruction.seconds)
        else:
            try:
                curve = self._curves.curve(instruction, self.joints)
                if curve.moves:
                    self._join(curve)
                    self.joints = curve.end
                elif instruction.zone == 0 or instruction.duration or self._open is None:
                    self._wait(instruction.duration)
                else:
                    self._unended += 1
            except Unreachable as error:
                error.index = len(self._targets)
                raise
            shortfall = curve.shortfall
        self._targets.append(self.joints)
        self._shortfalls.append(shortfall)

    def finish(self) -> Trajectory:
        """Stops at the last target. More may be added afterwards."""
        self._stop()
        ends = [end if isinstance(end, float) else _middle_time(end.struct) for end in self._ends]
        targets = np.array(self._targets).reshape(-1, self.robot.dof)
        return Trajectory(
            self.robot,
            self._start,
            self._pieces,
            np.array(ends),
            targets,
            np.array(self._shortfalls),
            self._stopped_corners,
        )

    def _wait(self, seconds: float) -> None:
        self._stop()
        self._time += seconds
        self._ends.append(self._time)

    def _join(self, curve: Curve) -> None:
        blend = self._tracer.blend(self._open, curve) if self._open and self._open.move.zone > 0 else None
        if self._open is None or blend is None:
            if self._open and self._open.move.zone > 0:
                self._stopped_corners.append(len(self._ends))
            self._stop()
        else:
            self._pieces += [
                self._tracer.part(self._open, self._open_from, 1 - getattr(blend.struct, "from")),
                blend,
            ]
            self._ends += [blend] * self._unended
        self._open, self._open_from, self._unended = curve, blend.struct.to if blend else 0.0, 1

    def _stop(self) -> None:
        if self._open is None:
            return
        alone = self._open_from == 0 and not self._open.struct.cartesian
        last = (alone and self._free_joint_move(self._open)) or self._tracer.part(
            self._open, self._open_from, 1.0
        )
        self._pieces.append(last)
        run = [piece.struct for piece in self._pieces[self._timed :]]
        self._time = lib.pk_time_run(ffi.new("pk_piece *[]", run), len(run), self._time)
        self._ends += [self._time] * self._unended
        self._open, self._unended, self._timed = None, 0, len(self._pieces)

    def _free_joint_move(self, curve: Curve) -> Piece | None:
        """Between stops, and with no bound on the tool, each joint may take its own quickest profile."""
        move, struct = curve.move, curve.struct
        if min(move.speed, move.turn_speed, move.tool_acceleration) < math.inf:
            return None
        profile = ffi.new("pk_move *")
        lib.pk_move_plan(
            profile, self.robot.dof, struct.start, struct.end, struct.limits.joints, move.duration
        )
        if isinstance(move, MoveJ) and move.straight and not profile.straight:
            return None
        return Piece(ffi.new("pk_piece *", {"first": struct, "to": 1.0, "move": profile}), (curve, profile))


def _middle_time(blend: Any) -> float:
    return float(blend.start_time + blend.nodes[blend.intervals // 2].time)
