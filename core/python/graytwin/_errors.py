"""What goes wrong. Each message names the file, the place and the cure."""


class GraytwinError(Exception):
    """The base of all errors below."""


class ConfigError(GraytwinError, ValueError):
    """The config or an argument is wrong."""


class DataError(GraytwinError, ValueError):
    """A run is broken, or holds what the twin cannot model."""


class DivergedError(GraytwinError, ArithmeticError):
    """A solver blew up or did not converge."""


class FileError(GraytwinError, OSError):
    """A file could not be read or written."""


class SimulatorError(GraytwinError, RuntimeError):
    """The simulator failed."""


class GraytwinWarning(UserWarning):
    """Something went wrong, and did not end the job."""
