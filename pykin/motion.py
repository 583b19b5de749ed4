"""Synchronised rest-to-rest joint moves, as quick as the speed, acceleration and jerk limits allow."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from pykin._core import ffi, lib
from pykin.arrays import finite_array
from pykin.model import Array


class JointMove:
    """The quickest move from `start` to `goal` that lasts at least `min_duration`.

    All joints start and finish together, along a straight line in joint space whenever that costs no time.
    Each limit is one number or one per joint: `JointMove(a, b, arm.speeds, arm.accelerations, arm.jerks)`.
    """

    def __init__(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        speeds: ArrayLike,
        accelerations: ArrayLike,
        jerks: ArrayLike,
        *,
        min_duration: float = 0.0,
    ) -> None:
        first, last = finite_array(start, "the start"), finite_array(goal, "the goal")
        if first.ndim != 1 or first.shape != last.shape or not 1 <= len(first) <= lib.PK_MAX_JOINTS:
            raise ValueError(
                f"the start and the goal must both hold 1 to {lib.PK_MAX_JOINTS} joint values, "
                f"not shapes {first.shape} and {last.shape}"
            )
        if not 0 <= min_duration < math.inf:
            raise ValueError(f"min_duration must be 0 or more seconds, not {min_duration}")
        limits = np.empty((len(first), 3))
        named = {"speeds": speeds, "accelerations": accelerations, "jerks": jerks}
        for column, (name, value) in enumerate(named.items()):
            limit = finite_array(value, f"the {name}")
            if limit.shape not in ((), first.shape) or not (limit > 0).all():
                raise ValueError(f"the {name} must be 1 or {len(first)} positive numbers, not {limit}")
            limits[:, column] = limit

        self._move = ffi.new("pk_move *")
        ends = ffi.from_buffer("double[]", first), ffi.from_buffer("double[]", last)
        rows = ffi.from_buffer("pk_motion_limits[]", limits)
        if not lib.pk_move_plan(self._move, len(first), *ends, rows, min_duration):
            raise ValueError("the move's distances and limits are too far apart in size to plan")

    @property
    def duration(self) -> float:
        """In seconds."""
        return float(self._move.duration)

    @property
    def straight(self) -> bool:
        """Whether the path is a straight line in joint space."""
        return bool(self._move.straight)

    def positions(self, times: ArrayLike) -> Array:
        """The joints at one time, (dof,), or at N times, (N, dof). Outside the move they rest at its ends."""
        return self._sample(times, 1)[0]

    def sample(self, times: ArrayLike) -> tuple[Array, Array, Array]:
        """Positions, speeds and accelerations, each shaped as by `positions`."""
        q, qd, qdd = self._sample(times, 3)
        return q, qd, qdd

    def _sample(self, times: ArrayLike, outputs: int) -> list[Array]:
        at = finite_array(times, "the times")
        results = [np.empty((*at.shape, self._move.dof)) for _ in range(outputs)]
        pointers = [ffi.from_buffer("double[]", result) for result in results] + [ffi.NULL] * (3 - outputs)
        lib.pk_move_sample_many(self._move, ffi.from_buffer("double[]", at), at.size, *pointers)
        return results
