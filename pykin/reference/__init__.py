"""Kinematics in NumPy alone: the judge of the C core's answers, and the baseline for its speed.

It reads a robot's joints, base, flange and tool, and shares no code with the core. Limits are not applied.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from pykin.errors import RobotError
from pykin.model import Array
from pykin.poses import Matrix, real_array
from pykin.reference.chain import Chain
from pykin.reference.five_axis import five_axis_solver
from pykin.reference.six_axis import spherical_wrist_solver, three_parallel_solver
from pykin.robot import Robot

__all__ = ["fk", "ik_all"]

_IK_BLOCK = 8000  # poses a pass: enough to hide the cost of each NumPy call, and few enough for the cache
_LARGEST_REUSED_BLOCK = 31 << 20


def fk(arm: Robot, q: ArrayLike) -> Array:
    """The tool's pose: (dof,) gives (4, 4), and (N, dof) gives (N, 4, 4)."""
    joints = _checked(q, (arm.dof,), "joint values")
    gains = _gains(arm)
    poses = _chain(arm).fk((joints if gains is None else joints * gains).reshape(-1, arm.dof))
    return poses if joints.ndim == 2 else poses[0]


def ik_all(arm: Robot, T: Matrix) -> Array:
    """Every solution, within half a turn: (4, 4) gives (k, dof), and (N, 4, 4) gives (N, K, dof).

    K is 8 for six axes and 4 for five, and an absent solution is NaN. Where a singularity leaves a joint
    free, one solution stands for them all.
    """
    solve = _solver(arm)
    poses = _checked(T, (4, 4), "poses")
    with np.errstate(invalid="ignore"):  # the root of a negative number marks a branch that is absent
        if poses.ndim == 2:
            rows = solve(poses[None])[..., 0]
            present: Array = rows[~np.isnan(rows[:, 0])]
            return present
        # Once glibc has freed a block this large, it keeps the passes' temporaries, which doubles the speed.
        np.empty(_LARGEST_REUSED_BLOCK, np.uint8)
        solutions = np.empty((len(poses), 8 if arm.dof == 6 else 4, arm.dof))
        for start in range(0, len(poses), _IK_BLOCK):
            solutions[start : start + _IK_BLOCK] = solve(poses[start : start + _IK_BLOCK]).transpose(2, 0, 1)
    return solutions


def _checked(value: Matrix, shape: tuple[int, ...], what: str) -> Array:
    array = real_array(value, what)
    if shape not in (array.shape, array.shape[1:]):
        sizes = ", ".join(map(str, shape))
        raise ValueError(f"{what} must have shape {shape} or (N, {sizes}), not {array.shape}")
    if array.shape == shape and not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite, with no NaN")
    return array


@lru_cache(maxsize=32)
def _chain(arm: Robot) -> Chain:
    return Chain(arm)


@lru_cache(maxsize=32)
def _gains(arm: Robot) -> Array | None:
    gains = np.array([joint.gain for joint in arm.joints])
    return None if (gains == 1).all() else gains


@lru_cache(maxsize=32)
def _solver(arm: Robot) -> Callable[[Array], Array]:
    chain, gains = _chain(arm), _gains(arm)
    if not any(chain.slides):
        for family in (spherical_wrist_solver, three_parallel_solver, five_axis_solver):
            if solver := family(chain):
                return solver if gains is None else partial(_over_gains, solver, gains)
    raise RobotError(
        f"the NumPy reference has no IK for {arm.name}. It solves revolute arms with axes 2 and 3 parallel: "
        "six axes with a spherical wrist, six with axis 4 parallel too and axes 5 and 6 meeting, "
        "or five with axis 4 across them"
    )


def _over_gains(solve: Callable[[Array], Array], gains: Array, poses: Array) -> Array:
    return solve(poses) / gains[:, None]
