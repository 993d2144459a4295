import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import sync_playwright

from web.browsing import CHROMIUM

SQUARE = Path(__file__).parents[1] / "square.py"
TITLES = """
import advisor

@advisor.hookimpl
def advisor_report_formats():
    return {"title": advisor.ReportFormat(lambda document, data: f"<b>{document.title}</b>")}
"""


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """The server's working folder. It holds a plugin, and a table that no request may read."""
    folder = tmp_path_factory.mktemp("server")
    (folder / "square.py").write_text(SQUARE.read_text("utf-8") + TITLES, "utf-8")
    (folder / "example.yaml").write_text("# A small square\ndesign: {type: square, treatments: 3}\n")
    (folder / "plugins.yaml").write_text("plugins: {square: {module: square.py}}")
    (folder / "private.csv").write_text("block,treatment,y\n1,A,1\n1,B,3\n2,A,2\n2,B,7\n")
    return folder


@pytest.fixture(scope="session")
def address(home):
    command = [sys.executable, "-m", "advisor", "serve", "--port", "0", "--plugins", "plugins.yaml"]
    with subprocess.Popen(command, cwd=home, stderr=subprocess.PIPE, text=True) as server:
        yield re.search(r"http://127\.0\.0\.1:\d+", server.stderr.readline())[0]
        server.terminate()
        assert "Traceback" not in server.stderr.read()


@pytest.fixture
def client(address):
    with httpx.Client(base_url=f"{address}/api/v1", timeout=60, trust_env=False) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, address):
    page, faults = browser.new_context(viewport={"width": 1360, "height": 900}).new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: dialog.accept())
    page.on(
        "request", lambda request: request.url.startswith((address, "blob:", "data:")) or faults.append(request.url)
    )
    page.goto(address)
    yield page
    page.context.close()
    assert faults == []
