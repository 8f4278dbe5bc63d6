"""The look that all charts share."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

INK = "#1f2937"
MUTED = "#6b7280"
BLUE = "#1d5fb4"


class Chart(Figure):
    """A figure that a notebook shows, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=96)
        return image.getvalue()


def new_figure(pixels: tuple[int, int] | None = None) -> Figure:
    """A larger picture has larger text. A small one keeps its text readable instead."""
    width, height = pixels or (1500, 780)
    dpi = max(min(width / 10, height / 5.2), 80)
    # The renderer rounds down, so a size just short of whole pixels would lose one.
    inches = ((width + 0.01) / dpi, (height + 0.01) / dpi)
    return Chart(figsize=inches, dpi=dpi, layout=ConstrainedLayoutEngine(h_pad=0.15, w_pad=0.2))


def quiet_frame(axes: Axes) -> None:
    axes.grid(axis="y", color="#e5e7eb", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "left", "right"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED)
    axes.tick_params(axis="y", length=0)
