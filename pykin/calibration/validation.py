"""Calibration: a fit, and the cross-validation that says whether to believe it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pykin.calibration.deviations import Deviations, checked_measurements, verify
from pykin.calibration.error_model import GROUPS
from pykin.calibration.fitting import Estimate, Fit
from pykin.poses import Matrix
from pykin.robot import Robot
from pykin.toml_tables import suggestion

FEWEST_POSES = 6
_FOLDS = 10
_WORTH_HAVING = 0.9  # of the error before
_SURE = 2.0  # standard errors of the gain over the points


@dataclass(frozen=True, eq=False)
class Calibration:
    """`before` has the given model's deviations, and `after` each point's from a fit that did not see it.

    Both leave out the `outliers`, the points that the fit to all of them still misses by far.
    """

    fitted: Robot
    nominal: Robot
    before: Deviations
    after: Deviations
    outliers: NDArray[np.intp]
    estimates: tuple[Estimate, ...]
    left_alone: Mapping[str, str]  # a reason for each term without an estimate
    noise: float  # of one measured coordinate, with whatever the model cannot explain
    other_frame: bool  # whether the base was moved far, into the frame of the measurements

    @property
    def helps(self) -> bool:
        """Whether the fit is better on unseen points by a tenth or more, and by more than chance."""
        gains = self.before.distances - self.after.distances
        surely = gains.mean() > _SURE * gains.std(ddof=1) / math.sqrt(len(gains))
        return bool(surely and self.after.rms[-1] < _WORTH_HAVING * self.before.rms[-1] - 1e-9)

    @property
    def robot(self) -> Robot:
        """The one to use: the fitted robot if it helps, and otherwise the nominal one."""
        return self.fitted if self.helps else self.nominal


def calibrate(
    robot: Robot, q: ArrayLike, measured: Matrix, fit: Collection[str] | None = None
) -> Calibration:
    """Fits the robot to the positions, (N, 3), or poses, (N, 4, 4), that were measured at `q`, (N, dof).

    `fit` names some of GROUPS. By default it is all of them, but gains only on an arm with servos.
    """
    joints, points, rotations = checked_measurements(robot, q, measured)
    groups = _groups(robot, fit)
    # Repeats of a pose stay in one fold, or the fit would have seen it.
    poses = np.unique(joints.round(6), axis=0, return_inverse=True)[1].ravel()
    count = int(poses.max()) + 1
    if count < FEWEST_POSES:
        raise ValueError(f"calibrating needs {FEWEST_POSES} different poses or more, best 30, not {count}")
    folds = (np.random.default_rng(0).permutation(count) % _FOLDS)[poses]

    unseen = np.empty_like(points)
    for fold in np.unique(folds):
        seen = folds != fold
        part = Fit(robot, joints[seen], points[seen], None if rotations is None else rotations[seen], groups)
        unseen[~seen] = part.robot.fk(joints[~seen])[:, :3, 3]
    whole = Fit(robot, joints, points, rotations, groups)
    # A point that is merely hard to predict counts against the fit, so it must stand out in both.
    outliers = np.intersect1d(
        verify(whole.robot, joints, points).outliers, Deviations(unseen, points).outliers
    )
    kept = np.delete(np.arange(len(points)), outliers)
    return Calibration(
        whole.robot,
        robot,
        verify(robot, joints[kept], points[kept]),
        Deviations(unseen[kept], points[kept]),
        outliers,
        tuple(whole.estimates),
        whole.left_alone,
        whole.noise,
        whole.other_frame,
    )


def _groups(robot: Robot, fit: Collection[str] | None) -> set[str]:
    if fit is None:
        return set(GROUPS) - (set() if any(joint.servo for joint in robot.joints) else {"gains"})
    groups = {fit} if isinstance(fit, str) else set(fit)
    for group in sorted(groups - set(GROUPS)):
        raise ValueError(f"{group!r} cannot be fitted; {suggestion(group, GROUPS)}")
    return groups
