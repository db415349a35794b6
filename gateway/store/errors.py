"""How a call to the store can fail."""

from redis import exceptions


class Unavailable(Exception):
    """Redis did not do what was asked, or did not say that it had."""

    def __init__(self, cause: str, in_doubt: bool, waited_seconds: float = 0) -> None:
        super().__init__(cause)
        self.in_doubt = in_doubt
        """Whether the call may have taken effect, or may yet."""
        self.waited_seconds = waited_seconds


class OutOfMemory(Unavailable):
    """The server is at its `maxmemory`, and refused the call before it began."""


class Deposed(Exception):
    """The class has a later epoch or another version, so nothing was written."""


class MasterChanged(Exception):
    """What was read came from another server than the class's present one, so it may have been lost."""


class HistoryGap(Exception):
    """The log no longer holds the events that were asked for."""


def describe(error: Exception, seconds: float) -> str:
    """`seconds` is how long the call was given."""
    # A server that lacks the command repeats its arguments.
    if isinstance(error, exceptions.AuthenticationError) or "command 'auth'" in str(error).lower():
        return "it refused the user name or password"
    if isinstance(error, exceptions.OutOfMemoryError):
        return "it is out of memory"
    if str(error).startswith("MISCONF"):
        return f"it cannot write to its disk, which may be full: {str(error).partition('. ')[0]}"
    if isinstance(error.__cause__ or error.__context__, ConnectionRefusedError | FileNotFoundError):
        return "nothing is listening there"
    return str(error) or f"no answer in {seconds:.2g} seconds"
