"""How a train gathers speed: at a constant rate or, if it has a mass, by its tractive effort.

a = (F(v) − R(v) − m · g · i / 1000) / (ρ · m)
"""  # noqa: RUF002

import math
from bisect import bisect_right

from networks.model.trains import TrainType

GRAVITY_MS2 = 9.80665
ROTATING_MASS = 1.06
# A rate that is not given costs no time.
AT_ONCE_MS2 = 1e12


def davis(kind: TrainType) -> tuple[float, float, float]:
    """A, B and C of the resistance A + B·v + C·v², in newtons and m/s. A blank one is a usual value for the mass."""
    mass_t = kind.mass_t or 0
    return (
        15 * mass_t if kind.davis_a is None else kind.davis_a,  # 1.5 ‰ of its weight
        0.3 * mass_t if kind.davis_b is None else kind.davis_b,
        5 + 0.03 * mass_t if kind.davis_c is None else kind.davis_c,  # a front, and sides that grow with the mass
    )


class Traction:
    """The forces on one type of train. Without a mass it only has its rates, and feels no gradient."""

    def __init__(self, kind: TrainType) -> None:
        self.is_constant = kind.mass_t is None
        self.most_ms2 = kind.accel_ms2 or AT_ONCE_MS2
        self.brake_ms2 = kind.brake_ms2 or AT_ONCE_MS2
        mass_kg = 1000 * (kind.mass_t or 0)
        self.inertia_kg = mass_kg * (kind.rotating_mass or ROTATING_MASS)
        self._newtons_per_permille = mass_kg * GRAVITY_MS2 / 1000
        self._a, self._b, self._c = davis(kind)
        self._force_n = 1000 * (kind.force_kn or math.inf)
        self._power_w = 1000 * (kind.power_kw or math.inf)
        points = sorted(kind.traction)
        self._speeds_ms = [point.speed_kmh / 3.6 for point in points]
        self._forces_n = [1000 * point.force_kn for point in points]

    def effort_n(self, speed_ms: float) -> float:
        """At the wheel. A measured curve is straight between its points, and level beyond them."""
        speeds_ms, forces_n = self._speeds_ms, self._forces_n
        if not speeds_ms:
            return min(self._force_n, self._power_w / speed_ms) if speed_ms > 0 else self._force_n
        above = bisect_right(speeds_ms, speed_ms)
        if above == 0 or above == len(speeds_ms):
            return forces_n[max(above - 1, 0)]
        share = (speed_ms - speeds_ms[above - 1]) / (speeds_ms[above] - speeds_ms[above - 1])
        return forces_n[above - 1] + share * (forces_n[above] - forces_n[above - 1])

    def resistance_n(self, speed_ms: float, permille: float) -> float:
        return self._a + (self._b + self._c * speed_ms) * speed_ms + self._newtons_per_permille * permille

    def acceleration_ms2(self, speed_ms: float, permille: float) -> float:
        """At full effort. It is negative where the force runs short."""
        if self.is_constant:
            return self.most_ms2
        return min((self.effort_n(speed_ms) - self.resistance_n(speed_ms, permille)) / self.inertia_kg, self.most_ms2)

    def steepest_permille(self, speed_ms: float, accel_ms2: float) -> float:
        """The gradient on which full effort just gives this acceleration. It needs a mass."""
        spare_n = self.effort_n(speed_ms) - self.resistance_n(speed_ms, 0) - self.inertia_kg * accel_ms2
        return spare_n / self._newtons_per_permille

    def steady_ms(self, limit_ms: float, permille: float) -> float:
        """The limit, or the balancing speed if the train cannot hold it. 0 if it can hold none."""
        if self.acceleration_ms2(limit_ms, permille) >= 0:
            return limit_ms
        holds_ms, fails_ms = 0.0, limit_ms
        while fails_ms - holds_ms > 1e-6:
            middle_ms = (holds_ms + fails_ms) / 2
            if self.acceleration_ms2(middle_ms, permille) >= 0:
                holds_ms = middle_ms
            else:
                fails_ms = middle_ms
        return holds_ms
