"""The page of `matchmaker plot`."""

from collections.abc import Callable
from functools import cached_property

from . import _options


class Plot:
    """A page of graphs. It shows as the last value of a notebook's cell."""

    def __init__(self, draw: Callable[[], bytes], write: Callable[[str], None]) -> None:
        self._draw, self._write = draw, write

    @cached_property
    def png(self) -> bytes:
        """The bytes of a PNG file."""
        return self._draw()

    def save(self, path: _options.PathLike) -> None:
        """Writes a .png or .svg file."""
        self._write(_options.path(path))

    def _repr_png_(self) -> bytes:
        return self.png

    def __repr__(self) -> str:
        return "<Plot: a notebook shows it, and .save(path) writes it>"


def finished(plot: Plot, output: _options.PathLike | None) -> Plot:
    """Draws it now, so that an error comes from the call that asked for it."""
    if output is None:
        _ = plot.png
    else:
        plot.save(output)
    return plot
