"""Regular expressions. RE2 takes time linear in the text, so no pattern can stall a server."""

from functools import lru_cache
from typing import Any

from .errors import InvalidOperation, brief


@lru_cache(maxsize=64)
def compiled(pattern: str) -> Any:
    import re2  # type: ignore[import-untyped]

    options = re2.Options()
    options.log_errors = False
    try:
        return re2.compile(pattern, options)
    except (re2.error, UnicodeError) as error:
        cause = error.args[0].decode(errors="replace") if type(error.args[0]) is bytes else error
        raise InvalidOperation(f"bad regular expression {brief(pattern)}: {cause}") from None
