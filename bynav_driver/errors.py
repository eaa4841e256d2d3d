"""The root of every error that a user can cause and cure."""


class BynavError(Exception):
    """An error that the user can correct.

    Its text is one line that names the cause. It is shown without a traceback.
    """


class LibraryError(BynavError):
    """A library that the driver needs is missing, or does not work with another."""
