"""Errors that are meant for the user: the command line prints them without a traceback."""


class GregasError(Exception):
    """Something the user can act on. The message names the place and the cause."""


class RefusedFileError(GregasError):
    """A file that cannot be loaded at all. The loader puts the file's name before the message."""
