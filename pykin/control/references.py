"""What a controller is asked to follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pykin.model import Array
from pykin.poses import real_array


class Reference(Protocol):
    """A motion of the joints. A planned `Trajectory` is one."""

    @property
    def duration(self) -> float: ...

    def sample(self, times: Array) -> tuple[Array, Array, Array]:
        """The joints, their speeds and their accelerations at these rising times: each (N, dof)."""


@dataclass(frozen=True, eq=False)
class Setpoints:
    """A reference at every tick of a run: read-only arrays with a row a tick, `period` seconds apart."""

    period: float
    times: Array
    q: Array
    qd: Array
    qdd: Array


@dataclass(frozen=True, eq=False)
class Step:
    """The joints are `start` at time 0, and `target` from the next tick on."""

    start: ArrayLike
    target: ArrayLike
    duration: float = 1.0

    def sample(self, times: Array) -> tuple[Array, Array, Array]:
        start, target = real_array(self.start, "a step's start"), real_array(self.target, "a step's target")
        if start.ndim != 1 or start.shape != target.shape:
            raise ValueError(f"a step needs two rows of joints, not shapes {start.shape} and {target.shape}")
        q = np.where(times[:, None] > 0, target, start)
        return q, np.zeros_like(q), np.zeros_like(q)


@dataclass(frozen=True, eq=False)
class Function:
    """`joints` maps times (N,) to joints (N, dof), smoothly: the rates are taken from its differences."""

    joints: Callable[[Array], ArrayLike]
    duration: float

    def sample(self, times: Array) -> tuple[Array, Array, Array]:
        q = real_array(self.joints(times), "the function's joints")
        if q.ndim != 2 or len(q) != len(times):
            raise ValueError(f"the function must give a row of joints for each time, not shape {q.shape}")
        if len(times) < 3:
            raise ValueError("a function must be followed for at least three ticks")
        qd = np.gradient(q, times, axis=0, edge_order=2)
        return q, qd, np.gradient(qd, times, axis=0, edge_order=2)
