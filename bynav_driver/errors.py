"""The root of every error that a user can cause and cure, and a cause in words."""


class BynavError(Exception):
    """An error that the user can correct.

    Its text is one line that names the cause. It is shown without a traceback.
    """


class LibraryError(BynavError):
    """A library that the driver needs is missing, or does not work with another."""


def reason(error: Exception) -> str:
    """An exception's cause in a few words, without its error number."""
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
