"""How large each error is likely to be, before anything is measured. All assumed, and generous."""

import math

import numpy as np

from pykin.calibration.error_model import ErrorModel
from pykin.model import Array

# Of two terms with the same effect, the larger is fitted: a zero before the rest, as a board can take it, and
# the base or the tool before the link that it sits on. Lengths are for a reach of a metre, and grow
# with its root.
_LIKELY = {
    ("zeros", "angle"): math.radians(3),
    ("zeros", "length"): 0.01,
    ("gains", "ratio"): 0.02,
    ("links", "length"): 0.002,
    ("tilts", "angle"): math.radians(0.3),
    ("base", "length"): 0.003,
    ("base", "angle"): math.radians(0.5),
    ("tool", "length"): 0.003,
    ("tool", "angle"): math.radians(0.5),
}
GOOD_MEASUREMENT = 0.001  # the noise with which to reckon while none is known, in radians or reaches


def likely_errors(model: ErrorModel) -> Array:
    scales = {"length": math.sqrt(model.reach), "angle": 1.0, "ratio": 1.0}
    return np.array([_LIKELY[term.group, term.kind] * scales[term.kind] for term in model.terms])
