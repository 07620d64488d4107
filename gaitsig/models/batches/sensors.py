"""An inertial sensor sits at another angle each time that it is strapped on."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

TILT_SD = 0.2  # radians, about each axis

_QUANTITY = re.compile(r"acc(el(eration|erometer)?)?|gyr(o(scope)?)?")
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])")

Sensor = list[list[int]]  # the x, y and z channels of its accelerometer, its gyroscope or both


def find_sensors(channels: Sequence[str]) -> list[Sensor]:
    """By names such as `acc_x_l` or `ShankGyroX`. A quantity must have all three axes."""
    found: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    for index, name in enumerate(map(str.lower, channels)):
        rest = _QUANTITY.sub("_", name, count=1)
        if (quantity := _QUANTITY.search(name)) and (axis := _AXIS.search(rest)):
            found[_AXIS.sub("", rest, count=1)][quantity[0]][axis[0]] = index
    sensors = (
        [[axes[axis] for axis in "xyz"] for axes in quantities.values() if len(axes) == 3]
        for quantities in found.values()
    )
    return list(filter(None, sensors))


def tilts(
    sensors: list[Sensor], sd: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Matrices that turn each sensor at random, for channels that were divided by `sd`."""
    matrices = np.tile(np.eye(len(sd)), (count, 1, 1))
    for sensor in sensors:
        rotations = Rotation.from_rotvec(rng.normal(0, TILT_SD, (count, 3))).as_matrix()
        for axes in sensor:
            rows, columns = np.ix_(axes, axes)
            matrices[:, rows, columns] = rotations
    return matrices * sd / sd[:, None]
