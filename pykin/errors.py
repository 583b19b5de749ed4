"""The errors that pykin raises for bad descriptions and impossible targets."""

from typing import Literal

Reason = Literal["reach", "limit", "orientation", "configuration", "jump"]


class RobotError(ValueError):
    """A robot's name, file or description is wrong. The message names the cause."""


class FileWarning(UserWarning):
    """A file was read as it is written, but a value looks mistaken, as one in another unit would."""


class Unreachable(ValueError):
    """No joint values meet the target.

    `reason` is the kind of cause and `amount` its size, in metres or radians. `joint` is the joint at fault
    and `index` the pose of a path, both counted from 0, where they apply.
    """

    def __init__(
        self,
        message: str,
        reason: Reason = "reach",
        amount: float | None = None,
        joint: int | None = None,
        index: int | None = None,
    ) -> None:
        super().__init__(message)
        self.reason = reason
        self.amount = amount
        self.joint = joint
        self.index = index
