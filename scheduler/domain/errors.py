"""Failures that are explained to the user, without a traceback."""


class DispatchError(Exception):
    """Something could not be done. The message says what, and why."""

    exit_status = 1


class InputError(DispatchError):
    """A file, setting or argument is wrong, or something that the user must supply is missing."""

    exit_status = 2
