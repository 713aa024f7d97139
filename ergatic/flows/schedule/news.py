"""What the process that runs the schedules tells the service."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

State = Literal["off", "starting", "waiting", "running", "paused", "down"]


class News(TypedDict):
    state: State
    message: NotRequired[str]
    """Why it is paused or down."""
    settings: NotRequired[dict[str, str]]
    """What leads a client to the dedicated server."""
    recalibrating: NotRequired[bool]
    problems: NotRequired[list[str]]
