"""Run each command of the installed package once, and send the service an upload. It needs nothing else installed."""

import json
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

SAVED = Path(__file__).resolve().parents[1] / "tests" / "tables" / "saved"
ADVISOR = [sys.executable, "-m", "advisor"]
ROLES = "--response yield --treatment dose --block block"
COMMANDS = {
    "--help": (0, "advise"),
    "advise": (2, "Missing argument"),
    "advise trial.yaml --sed 1": (2, "No such option"),
    "examples piglets -o trial.yaml": (0, "Wrote"),
    "examples soil_paper -o soil.yaml": (0, "Wrote"),
    "examples pens -o pens.yaml": (0, "Wrote"),
    "validate trial.yaml": (0, "valid"),
    "schema": (0, '"design"'),
    "advise trial.yaml": (0, "(53 error df)"),
    "advise pens.yaml -f html": (0, "<svg"),
    "advise trial.yaml --vary design.blocks=3:4 -f csv": (0, "power"),
    "simulate soil.yaml --runs 4": (0, "MSE"),
    "advise trial.yaml -o protocol.docx": (0, "Wrote"),
    "plan trial.yaml --seed 1 -o book.xlsx -o book.pdf --app app --blind": (0, "book-key.csv"),
    "examples guide": (0, "wheat_last_year.csv"),
    "choose guide/herd.yaml --write chosen.yaml": (0, "Wrote chosen.yaml"),
    f"analyze doses.xls {ROLES}": (0, "12.5%"),
    f"analyze doses.xlsx {ROLES} --margin 5": (0, "12.5%"),
    "new": (2, "ended early"),
    "plugins list": (0, "rcbd"),
}


def commands() -> None:
    for path in SAVED.iterdir():
        Path(path.name).write_bytes(path.read_bytes())
    for words, (status, expected) in COMMANDS.items():
        done = subprocess.run([*ADVISOR, *words.split()], input="", capture_output=True, encoding="utf-8", check=False)
        if done.returncode != status or expected not in " ".join((done.stdout + done.stderr).split()):
            sys.exit(f"'advisor {words}' gave {done.returncode}, and should give {status}: {done.stderr[-500:]}")


def service() -> None:
    head = b'--part\r\nContent-Disposition: form-data; name="table"; filename="doses.ods"\r\n\r\n'
    form = head + Path("doses.ods").read_bytes() + b"\r\n--part--\r\n"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen([*ADVISOR, "serve", "--port", "0"], stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stderr.readline())[0]
            for route in ("/", "/openapi.json", "/api/v1/design-types"):
                opener.open(address + route).read()
            upload = f"{address}/api/v1/analyze?response=yield&treatment=dose"
            request = urllib.request.Request(upload, form, {"Content-Type": "multipart/form-data; boundary=part"})
            if json.load(opener.open(request))["design"]["n"] != 9:
                sys.exit("The upload was misread.")
        finally:
            server.terminate()


if __name__ == "__main__":
    commands()
    service()
