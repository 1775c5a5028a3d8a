"""From the library's statuses to exceptions and warnings."""

import inspect
import warnings

BAD_INPUT, NO_MEMORY, INACCURATE, CANCELLED, IO_FAILED = range(1, 6)


class InputError(ValueError):
    """Bad input. `particles` has the indices, from 0, of those that the message counts from 1."""

    def __init__(self, message: str, particles: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.particles = particles


class AccuracyWarning(RuntimeWarning):
    """The answer is the best that was found, but it is not within the tolerance."""


class InputWarning(UserWarning):
    """The input was used, but may not mean what you intend."""


def warn(message: str, category: type[Warning]) -> None:
    """Blames the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def conclude(status: int, message: bytes, particles: tuple[int, ...] = ()) -> None:
    text = message.decode(errors="replace")
    if status == INACCURATE:
        warn(text, AccuracyWarning)
    elif status == BAD_INPUT:
        raise InputError(text, particles)
    elif status:
        raise {NO_MEMORY: MemoryError, IO_FAILED: OSError}.get(status, RuntimeError)(text)
