"""Capacity is told in one unit: trains an hour where a peak was grown, and trains a day where the day was."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from capacity.line.traffic.period import LONGEST_PEAK_S
from networks.clock import DAY_S, HOUR_S, clock

if TYPE_CHECKING:  # The conflict check uses this too, and need not load the solvers.
    from capacity.line.headroom.measuring import PracticalCapacity


@dataclass(frozen=True)
class Units:
    """`factor` turns trains a day at the place that limits into these units. `today` is None without trains."""

    is_hourly: bool
    factor: float
    today: float | None = None

    @property
    def name(self) -> str:
        return "trains an hour" if self.is_hourly else "trains a day"

    @property
    def round_the_clock(self) -> float:
        """The factor for a formula or a saturation count, which fill every hour of the day alike."""
        return HOUR_S / DAY_S if self.is_hourly else 1

    def count(self, per_day: float) -> str:
        """To what the method can know: whole trains from 20 up, and otherwise two or three figures."""
        trains = per_day * self.factor
        if trains < 1:
            return f"{trains:.2g}"
        return f"{trains:.0f}" if trains >= 20 else f"{round(trains, 1):g}"

    def name_for(self, per_day: float) -> str:
        """The unit as it follows that count."""
        return self.name.replace("trains", "train") if self.count(per_day) == "1" else self.name


def units_for(period_s: float, per_hour: float, per_day: float, today: float | None = None) -> Units:
    """`per_hour` and `per_day` are any one traffic, in the period and over the day."""
    if period_s > LONGEST_PEAK_S:
        return Units(is_hourly=False, factor=1, today=today)
    return Units(is_hourly=True, factor=per_hour / per_day if per_day else HOUR_S / DAY_S, today=today)


def units_of(practical: "PracticalCapacity") -> Units:
    headroom = practical.headroom
    if today := headroom.trains_per_day_today:
        return units_for(headroom.period_s, headroom.trains_per_hour_today, today, today)
    return units_for(headroom.period_s, headroom.trains_per_hour, practical.trains_per_day.mean)


def length_of(period_s: int) -> str:
    """Such as "hour", "2 hours" or "day"."""
    if period_s > LONGEST_PEAK_S:
        return "day"
    return "hour" if period_s == HOUR_S else f"{period_s / HOUR_S:.2g} hours"


def open_hours_of(practical: "PracticalCapacity") -> str:
    """Such as "18 open hours", where the day was grown and the line is closed for part of it. Otherwise nothing."""
    period_s = practical.headroom.period_s
    return f"{period_s / HOUR_S:.3g} open hours" if LONGEST_PEAK_S < period_s < DAY_S else ""


def period_of(practical: "PracticalCapacity") -> str:
    headroom = practical.headroom
    length = length_of(headroom.period_s)
    if hours := open_hours_of(practical):
        return f"the day's {hours}"
    if headroom.period_s > LONGEST_PEAK_S or not headroom.trains_per_day_today:
        return f"the {length}"
    start_s = headroom.period_start_s
    return f"the busiest {length} ({clock(start_s)[:-3]}–{clock(start_s + headroom.period_s)[:-3]})"
