"""The root of every error that a user can cause and cure."""


class BynavError(Exception):
    """Its text is one line that names the cause, shown to the user without a traceback."""
