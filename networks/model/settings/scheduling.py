"""How requests are scheduled and inserted, and trains rescheduled."""

from typing import Literal

from pydantic import Field

from networks.model.settings.values import Group, Number


class Timetable(Group):
    supplement: Number = Field(
        default=0, ge=0, le=1, description="Share added to each minimum running time of a scheduled request."
    )
    buffer_s: Number = Field(
        default=0, ge=0, le=3600, description="Time added to every separation and headway when scheduling."
    )
    by_priority: bool = Field(
        default=False,
        description="Serve the classes of train in order of their types' `priority`, when scheduling, inserting and "
        "rescheduling.",
    )
    mean_from: Literal["earliest", "departure"] = Field(
        default="earliest",
        description="What the second objective counts a journey from: `earliest`, or the real `departure`, which "
        "makes it time on board.",
    )
    clock_face: bool = Field(
        default=False, description="Give every repeat of a request the same minutes at every station."
    )


class Insert(Group):
    max_relative_time: Number | None = Field(
        default=None,
        ge=1,
        le=100,
        description="Cap on an inserted train's journey, from its own departure, over its minimum.",
    )


class Reschedule(Group):
    cancel_s: Number | None = Field(
        default=None,
        ge=1,
        le=1e9,
        description="What it costs, in seconds of a train's delay, to cancel its run over one section. "
        "If left out, `reschedule` cancels nothing.",
    )
