"""Serve the page, the API reference and their files. None holds data, so all are public."""

import mimetypes
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Trusted Types with no policy: the browser refuses every way of turning a string into markup.
_PAGE_POLICY = (
    f"{_POLICY}; img-src 'self'; require-trusted-types-for 'script'; trusted-types 'none'"
)
# Swagger UI renders the Markdown of our own descriptions, and shows a reply's image as a blob.
_REFERENCE_POLICY = f"{_POLICY}; img-src 'self' data: blob:"

# Some systems map .js to text/plain, which a browser will not run as a module.
mimetypes.add_type("text/javascript", ".js")
_files = StaticFiles(directory=Path(__file__).with_name("static"))

router = APIRouter(include_in_schema=False)


@router.api_route("/", methods=["GET", "HEAD"])
async def get_page(request: Request) -> Response:
    return await _send(request, "index.html", _PAGE_POLICY)


@router.api_route("/docs", methods=["GET", "HEAD"])
async def get_reference(request: Request) -> Response:
    return await _send(request, "reference.html", _REFERENCE_POLICY)


@router.api_route("/static/{path:path}", methods=["GET", "HEAD"])
async def get_static_file(request: Request, path: str) -> Response:
    return await _send(request, path, _PAGE_POLICY)


async def _send(request: Request, path: str, policy: str) -> Response:
    response = await _files.get_response(path, request.scope)
    response.headers.update(
        {
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "no-referrer",
            # Checked by ETag on each load, so that an upgrade never mixes old and new modules.
            "Cache-Control": "no-cache",
        }
    )
    return response
