"""The serve command."""

import contextlib
import socket
import sys
from typing import Annotated

import typer

from ..errors import InputError, Problem
from .options import Plugins, importing


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8000,
    host: Annotated[
        str, typer.Option("--host", metavar="ADDRESS", help="By default, this machine only.")
    ] = "127.0.0.1",
    plugins: Plugins = None,
) -> None:
    """Serve the web page and the JSON API."""
    with importing():
        from ..web.app import create_app, is_loopback
        from ..web.server import Server

    app = create_app(str(plugins.resolve()) if plugins else None, local_only=is_loopback(host))
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        message = f"Cannot listen on {host}, port {port}: {error.strerror}."
        raise InputError(Problem(message, "Choose another --port, or check --host.")) from None
    # Without this, a reply's last part waits for an acknowledgement that the client delays.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not is_loopback(host):
        print("Warning: anyone who can reach this address can use the service. It has no passwords.", file=sys.stderr)
    address = f"[{host}]" if ":" in host else host
    url = f"http://{address}:{listener.getsockname()[1]}"
    print(f"Open {url} in a browser. Ctrl+C stops it.", file=sys.stderr, flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        Server(app).run([listener])
