"""The HTTP server."""

from types import FrameType

import uvicorn
from fastapi import FastAPI


class Server(uvicorn.Server):
    """Ends the running jobs when it is told to stop, so that their requests are answered and not cancelled."""

    def __init__(self, app: FastAPI) -> None:
        super().__init__(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
        self.workers = app.state.workers

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.workers.is_closing = True
        super().handle_exit(sig, frame)
