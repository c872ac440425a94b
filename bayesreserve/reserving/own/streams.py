"""The purposes for which a user's model is simulated."""

from enum import IntEnum


class Stream(IntEnum):
    """Each has its own random numbers, apart from those of the review's `Stream`."""

    PATHS = 11
    OTHER_VARIABLES = 12
    REPLICATES = 13
    CHECKS = 14
    PRIOR = 15
