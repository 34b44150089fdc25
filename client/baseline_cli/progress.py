"""The line on a terminal that shows how far a long file or exchange with a server has come."""

import sys
import time

import click

from baseline import Progress

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_MEGABYTE = 1_000_000
_BAR = 30


class ProgressLine:
    """It stays away from pipes and from short exchanges, and erases itself."""

    def __init__(self) -> None:
        self._next_drawing = time.monotonic() + _QUIET_SECONDS
        self._width = 0

    def show(self, progress: Progress) -> None:
        if progress.done == progress.total and progress.unit == "changes":
            self.erase()
        elif self._is_due():
            self._draw(_described(progress))

    def show_reading(self, done: int, total: int) -> None:
        if self._is_due() and total:
            filled = "#" * (_BAR * done // total)
            self._draw(f"Reading [{filled:-<{_BAR}}] {100 * done // total}%")

    def erase(self) -> None:
        if self._width:
            click.echo(f"\r{'':{self._width}}\r", err=True, nl=False)
            self._width = 0

    def _is_due(self) -> bool:
        return sys.stderr.isatty() and time.monotonic() >= self._next_drawing

    def _draw(self, text: str) -> None:
        self._next_drawing = time.monotonic() + _REDRAW_SECONDS
        click.echo(f"\r{text:{self._width}}", err=True, nl=False)
        self._width = len(text)


def _described(progress: Progress) -> str:
    done, total = progress.done, progress.total
    if progress.unit == "bytes":
        amount = f"{done / _MEGABYTE:,.1f} of {total / _MEGABYTE:,.1f} MB"
    else:
        amount = f"{done:,} of {total:,} changes"
    return f"{progress.direction.capitalize()} {amount} ({100 * done // total}%)"
