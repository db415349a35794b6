"""The raes gateway. Only the `raes` command and the `protocol` package are public; this package is not."""


class Problem(Exception):
    """A bad file, flag or set-up. It is printed as one line, which names the cause and the fix."""
