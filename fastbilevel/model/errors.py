"""The one error that bad input raises."""


class InputError(ValueError):
    """An argument or a file is wrong. The message names it, the place in it, and the fix."""
