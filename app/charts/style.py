"""The look that all charts share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

INK = "#1f2937"
MUTED = "#6b7280"
BLUE = "#1d5fb4"


def new_figure() -> Figure:
    return Figure(figsize=(10, 5.2), dpi=150, layout=ConstrainedLayoutEngine(h_pad=0.15, w_pad=0.2))


def quiet_frame(axes: Axes) -> None:
    axes.grid(axis="y", color="#e5e7eb", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED)
    axes.tick_params(axis="y", length=0)
