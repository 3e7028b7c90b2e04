"""Commands for the user to paste into a shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    """The words, quoted for this system. On Windows only double quotes work in both cmd and PowerShell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w=:./\\+-]+", word) else _quoted(word) for word in words)


def _quoted(word: str) -> str:
    # Backslashes are doubled only before a quote.
    escaped = re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + ('\\"' if found[2] else ""), word)
    return f'"{escaped}"'
