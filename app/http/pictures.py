"""Figures as SVG and PNG responses."""

import asyncio
import io
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Literal

from fastapi import Request, Response
from starlette.types import Receive, Scope, Send

from app.http.downloads import NOT_MODIFIED, disposition

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Suffix = Literal["svg", "png"]
MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}

# matplotlib's settings, fonts and caches belong to the process, so one thread does all the drawing.
_DRAWING = ThreadPoolExecutor(1, thread_name_prefix="drawing")


class Picture(Response):
    """Drawn as it is sent, so that one which waits its turn holds no thread or connection."""

    def __init__(self, request: Request, suffix: Suffix, draw: Callable[[], "Figure"]) -> None:
        headers = {"Content-Disposition": disposition("inline", request.scope["path"])}
        super().__init__(headers=headers, media_type=MEDIA_TYPES[suffix])
        self._suffix, self._draw = suffix, draw

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self.body = await asyncio.wrap_future(_DRAWING.submit(_render, self._draw, self._suffix))
        self.headers["Content-Length"] = str(len(self.body))
        await super().__call__(scope, receive, send)


def picture_of(suffix: Suffix) -> dict[str, Any]:
    """The options of a route that answers with a `Picture`."""
    content: dict[str, Any] = {MEDIA_TYPES[suffix]: {}}
    return {"response_class": Response, "responses": {200: {"content": content}, **NOT_MODIFIED}}


def _render(draw: Callable[[], "Figure"], suffix: Suffix) -> bytes:
    import matplotlib

    image = io.BytesIO()
    # Text stays text, for the viewer's fonts to draw. With a fixed salt and no date, bytes repeat.
    with matplotlib.rc_context(
        {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "volt"}
    ):
        figure = draw()
        figure.savefig(image, format=suffix, metadata={"Date": None})
    if suffix == "png":
        return image.getvalue()
    # matplotlib sizes an SVG in points. In pixels, it is as large as the PNG.
    size = b'width="%d" height="%d"' % (round(figure.bbox.width), round(figure.bbox.height))
    return re.sub(rb'width="[\d.]+pt" height="[\d.]+pt"', size, image.getvalue(), count=1)
