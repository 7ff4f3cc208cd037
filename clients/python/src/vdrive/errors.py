"""What can go wrong."""


class Error(Exception):
    """Any failure. The text names the cause."""


class Unreachable(Error):
    """The daemon does not start, or does not answer."""


class Unknown(Error):
    """There is no such drive, bus, signal, injection or snapshot."""


class Invalid(Error):
    """A condition, an injection or a program is written wrongly."""


class Refused(Error):
    """The rig does not take that, or not now."""


class Incomplete(Error):
    """Entries of a stream, or past events, are missing."""


class Unmet(Error, AssertionError):
    """A condition did not hold in time."""
