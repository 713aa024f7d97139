"""A fault of Ergatic or of a library: one line for the user, and the rest in a log."""

import os
import platform
import sys
import tempfile
import traceback

from ergatic.version import __version__


def logged(error: BaseException) -> str:
    """Write the traceback where only this user can read it, and say so. Its text may hold a URL with a password."""
    what = f"a fault in Ergatic or one of its libraries stopped it ({type(error).__name__})"
    about = f"Ergatic {__version__}, Python {platform.python_version()}, {sys.platform}\n"
    try:
        descriptor, path = tempfile.mkstemp(prefix="ergatic-fault-", suffix=".log")
        with os.fdopen(descriptor, "w", encoding="utf-8", errors="backslashreplace") as log:
            log.writelines([about, *traceback.format_exception(error)])
    except OSError:
        return f"{what}, and no log could be written"
    return f"{what}; the details are in {path}"
