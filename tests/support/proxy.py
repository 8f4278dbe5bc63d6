"""A real service, and a proxy in front of it that misbehaves on request."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from app.api import create_app
from tests.support.api import serve
from tests.support.services import run_worker

LOSE_REPLY = "pass the request on, and hang up instead of replying"
CUT_REPLY = "pass the request on, and hang up halfway through the reply"


@contextmanager
def serve_with_worker(settings):
    """An HTTP client of an API whose jobs get done."""
    with run_worker(settings), serve(create_app(settings)) as http:
        yield http


@contextmanager
def run_proxy(upstream):
    """`faults[method, path]` lists what its next requests meet: an above, or a whole reply."""

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            route = (self.command, self.path.partition("?")[0])
            proxy.seen.append((route, self.headers))
            fault = proxy.faults[route].pop(0) if proxy.faults.get(route) else None
            if isinstance(fault, httpx.Response):
                reply = fault
            else:
                headers = dict(self.headers)
                reply = upstream.request(self.command, self.path, content=body, headers=headers)
            if fault is LOSE_REPLY:
                return
            with suppress(ConnectionError):
                self.send_response(reply.status_code)
                self.send_header("Content-Length", str(len(reply.content)))
                for name in {"content-type", "location", "retry-after"} & set(reply.headers):
                    self.send_header(name, reply.headers[name])
                self.end_headers()
                self.wfile.write(reply.content[:10] if fault is CUT_REPLY else reply.content)

        do_GET = do_POST = do_DELETE = relay

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        proxy.url, proxy.faults, proxy.seen = f"http://127.0.0.1:{proxy.server_port}", {}, []
        thread = threading.Thread(target=proxy.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
            thread.join()


def count(http, route):
    return int(http.get(route).raise_for_status().headers["X-Total-Count"])
