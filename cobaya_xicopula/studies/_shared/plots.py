"""The look of all figures. They are drawn without pyplot, so they need no display."""

import contextlib
import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator

from ..._formats import atomic_output
from ..._survey import STATISTICS

NAMES = {"gaussian": "XiGaussian", "copula": "XiCopula", "joint": "XiJoint"}
# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
COLOURS = dict(zip(NAMES, PALETTE, strict=False))
DATA_COLOUR = "0.25"

_DPI = 110


def new_figure(width_inch: float, height_inch: float) -> Figure:
    """An empty figure that lays itself out."""
    return Figure(figsize=(width_inch, height_inch), layout="constrained")


def log_x(axes: Axes, low: float, high: float) -> None:
    """A logarithmic axis from ``low`` to ``high``, with few and short labels."""
    axes.set(xscale="log", xlim=(low, high))
    axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def symbol(statistic: str) -> str:
    """The formula that stands for a statistic."""
    return f"${STATISTICS[statistic].symbol}$"


def plain(text: Any) -> str:
    """A user's text, safe from being read as a formula."""
    return str(text).replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    """The figure as the contents of a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | Path, *, force: bool) -> None:
    """Write a PNG file."""
    with atomic_output(path, force=force) as temporary:
        temporary.write_bytes(png_bytes(figure))


def parameter_label(name: str, latex: str | None) -> str:
    """A parameter's LaTeX if matplotlib can draw it, or else its name."""
    if latex and latex != name.replace("_", r"\ "):
        with contextlib.suppress(ValueError):
            MathTextParser("path").parse(f"${latex}$")
            return f"${latex}$"
    return plain(name)
