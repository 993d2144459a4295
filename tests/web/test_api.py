import json
import select
import socket
import time
from contextlib import ExitStack

import anyio
import numpy as np
import pytest

import advisor
from advisor.disk import bundled_files
from advisor.web import limits
from advisor.web.jobs import Job
from advisor.web.workers import Workers
from analysis.structured_trials import KINDS
from trials import COLUMNS, generated

PIGLETS, SOIL = (bundled_files.examples()[name] for name in ("piglets", "soil_paper"))
RCBD = {"type": "rcbd", "treatments": 4, "blocks": 3}
TABLE = generated(1).to_csv(index=False).encode()


@pytest.mark.parametrize("format", ["json", "html", "markdown", "text"])
def test_advise_equals_the_command(client, format):
    reply = client.post("advise", params={"format": format}, content=PIGLETS.read_bytes())
    assert reply.text == advisor.render(advisor.advise(PIGLETS), format)


def test_the_other_routes_equal_their_commands(client, tmp_path):
    (tmp_path / "t.csv").write_bytes(TABLE)
    analysis = advisor.analyze(tmp_path / "t.csv", **COLUMNS, covariates=["rain", "heat"]).to_dict()
    columns = COLUMNS | {"covariate": ["rain", "heat"]}
    assert client.post("analyze", params=columns, content=TABLE).json() == analysis
    assert client.post("analyze", data=columns, files={"table": ("t.csv", TABLE)}).json() == analysis
    assert (
        client.post("simulate?runs=20", content=SOIL.read_bytes()).json() == advisor.simulate(SOIL, runs=20).to_dict()
    )
    book = advisor.plan({"design": RCBD}, seed=3, order="serpentine")
    assert client.post("plan?seed=3&order=serpentine", json={"design": RCBD}).json() == book.to_dict()
    assert client.post("plan?seed=3&order=serpentine&format=csv", json={"design": RCBD}).text == advisor.render(
        book, "csv"
    )
    table = advisor.vary(PIGLETS, {"design.blocks": "3:4"}).to_dict()
    assert client.post("advise", params={"vary": "design.blocks=3:4"}, content=PIGLETS.read_bytes()).json() == table


def test_a_choice_with_an_uploaded_table_gives_a_spec_that_the_service_plans(client):
    guide = bundled_files.CONFIGS / "guide"
    files = {"tables": ("piglet_weights.csv", (guide / "piglet_weights.csv").read_bytes())}
    found = client.post("choose", data={"spec": (guide / "herd.yaml").read_text()}, files=files).json()
    assert found["summary"] == list(advisor.choose(guide / "herd.yaml").summary)
    book = client.post("plan", data={"spec": json.dumps(found["candidates"][0]["spec"])}, files=files).json()
    assert len(book["plots"]) == found["candidates"][0]["units"]
    assert client.post("choose", content=(guide / "herd.yaml").read_bytes()).status_code == 422


def test_a_structured_trial_and_a_field_book(client):
    table, roles = KINDS["split plot"](np.random.default_rng(1))
    reply = client.post("analyze", params=roles | {"response": "y"}, content=table.to_csv(index=False))
    assert reply.json()["anova"][1] == pytest.approx(
        advisor.analyze(table, response="y", **roles).to_dict()["anova"][1]
    )
    spec = {"design": {"type": "latin_square", "treatments": 4}}
    book = advisor.plan(spec, seed=1).to_frame().assign(response=np.sin(np.arange(16) ** 2)).to_csv(index=False)
    reply = client.post("analyze", data={"spec": json.dumps(spec)}, files={"table": ("book.csv", book)})
    assert reply.json()["models"]["as_randomised"]["error_df"] == 6


def test_a_table_comes_as_an_upload(client):
    spec = {"design": RCBD, "assume": {"pilot": {"data": "data/last year.csv", **COLUMNS}}}
    reply = client.post("advise", data={"spec": json.dumps(spec)}, files={"tables": ("last year.csv", TABLE)})
    assert reply.json()["pilot"]["n"] == len(generated(1))


@pytest.mark.parametrize(
    "spec",
    [
        lambda data: {"design": {"type": "layout", "data": data, "treatment": "treatment"}},
        lambda data: {"design": RCBD, "assume": {"pilot": {"data": data, "response": "y", "treatment": "treatment"}}},
        lambda data: {"design": RCBD, "covariates": [{"name": "y", "level": "block", "values": data}]},
        lambda data: {"design": RCBD, "units": {"data": data, "id": "y"}},
        lambda data: {"design": RCBD | {"type": "soil", "variables": ["y"], "survey": {"data": data}}},
    ],
)
def test_no_request_can_read_a_file_on_the_server(client, home, spec):
    for name in ["private.csv", str(home / "private.csv")]:
        reply = client.post("advise", json=spec(name))
        assert (reply.status_code, reply.json()["problems"][0]["message"]) == (
            422,
            "No table called 'private.csv' was uploaded.",
        )


def test_nothing_is_stored(client, home):
    before = set(home.rglob("*.*"))
    assert client.post("plan?format=xlsx", json={"design": RCBD}).content.startswith(b"PK")
    assert set(home.rglob("*.*")) == before


def test_an_error_has_its_place(client):
    reply = client.post(
        "advise", content="design: {type: rcbd, treatments: 4, blocks: 3}\ncovariates:\n- {name: x, level: pen}"
    )
    (problem,) = reply.json()["problems"]
    assert (reply.status_code, problem["line"], problem["path"]) == (422, 3, ["covariates", 0, "level"])


@pytest.mark.parametrize(
    ("route", "request_", "status", "words"),
    [
        ("advise", {"content": b""}, 422, "empty"),
        ("advise", {"content": b"\0\1\2\0\xff"}, 422, "not"),
        ("advise?format=pdf", {"json": {"design": RCBD}}, 422, "format"),
        ("advise?format=csv", {"json": {"design": RCBD}}, 422, "only for a table"),
        ("advise?plugins=x.yaml", {"json": {"design": RCBD}}, 422, "plugins"),
        ("analyze?covariates=x", {"content": TABLE}, 422, "Did you mean 'covariate'?"),
        ("advise", {"content": b"x", "headers": {"content-type": "multipart/form-data"}}, 400, "form"),
        ("analyze", {"content": TABLE}, 422, "response: This is required"),
        ("advise", {"content": b"#" * (limits.BODY_BYTES + 1)}, 413, "10 MB"),
        ("advise", {"content": iter([b"#" * 1_000_000] * 11)}, 413, "10 MB"),
        ("advise", {"json": {"design": RCBD | {"blocks": 20_000}}}, 422, "80,000 cells"),
        ("advise?vary=assume.sigma=1:300", {"json": {"design": RCBD}}, 422, "300 cases"),
        ("simulate?runs=1000000", {"content": SOIL.read_bytes()}, 422, "seconds of simulation"),
        ("advise", {"json": {"design": RCBD}, "headers": {"host": "elsewhere.example"}}, 400, "only to localhost"),
    ],
    ids=range(14),
)
def test_refusals(client, route, request_, status, words):
    reply = client.post(route, **request_)
    assert reply.status_code == status
    assert words in reply.json()["detail"]


def test_users_text_reaches_no_header(client):
    reply = client.post("plan?format=csv", json={"name": 'a"\r\nX-Set: 1', "design": RCBD})
    assert (reply.headers["content-disposition"], "x-set" in reply.headers) == (
        'attachment; filename="advisor.csv"',
        False,
    )


def test_what_the_service_describes(client, address):
    assert client.get("health").json() == {"status": "ok", "version": advisor.__version__}
    assert {"rcbd", "soil", "square"} <= {kind["name"] for kind in client.get("design-types").json()}
    paths = client.get(f"{address}/openapi.json").json()["paths"]
    assert all("requestBody" in paths[f"/api/v1/{name}"]["post"] for name in ("advise", "analyze", "simulate", "plan"))


def eventually(client, status):
    for _ in range(150):
        if (reply := client.post("simulate?runs=2", content=SOIL.read_bytes())).status_code == status:
            break
        time.sleep(0.1)
    return reply


@pytest.mark.slow
def test_long_jobs_block_no_others_and_end_when_their_clients_leave(client):
    spec = SOIL.read_bytes()
    head = (
        f"POST /api/v1/simulate?runs=12000 HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(spec)}\r\n\r\n".encode()
    )
    with ExitStack() as stack:
        server = client.base_url.host, client.base_url.port
        connections = [stack.enter_context(socket.create_connection(server)) for _ in range(limits.HEAVY_JOBS + 1)]
        for connection in connections:
            connection.sendall(head + spec)
        (refused, *_), _, _ = select.select(connections, [], [], 60)  # the one too many: the rest now hold every place
        assert b" 503 " in refused.recv(100)
        busy = eventually(client, 503)
        assert (busy.status_code, busy.headers["retry-after"]) == (503, "5")
        assert client.post("advise", content=PIGLETS.read_bytes()).status_code == 200
        assert eventually(client, 503).status_code == 503
    assert eventually(client, 200).status_code == 200


def test_a_job_is_stopped_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(limits, "SECONDS", 0.01)

    async def never():
        return False

    async def run():
        return await Workers(None).run(Job("advise", PIGLETS.read_bytes()), has_left=never)

    reply = anyio.run(run)
    assert (reply.status, b"was stopped" in reply.body) == (422, True)


def test_a_plugins_format_is_sent_as_plain_text(client):
    reply = client.post("advise?format=title", json={"name": "Mine", "design": RCBD})
    assert (reply.text, reply.headers["content-type"]) == ("<b>Mine</b>", "text/plain; charset=utf-8")
    assert "Did you mean 'title'?" in client.post("advise?format=titel", json={"design": RCBD}).json()["detail"]
    assert client.post("advise?format=xlsx", json={"design": RCBD}).status_code == 422


def test_a_plugins_example_is_offered(client):
    assert {one["name"]: one["description"] for one in client.get("examples").json()}["square"] == "A small square"


def test_a_protocol_a_brief_report_and_a_blind_books_files(client):
    spec = "design: {type: rcbd, treatments: [oak, elm], blocks: 4}\nassume: {sigma: 1}"
    assert client.post("/advise?format=docx", content=spec).content.startswith(b"PK")
    assert len(client.post("/advise?format=text&full=false", content=spec).text.splitlines()) <= 60
    files = {
        name: client.post(f"/plan?format={name}&seed=1&blind=true&response=a&response=b", content=spec)
        for name in ("csv", "key", "pdf", "app")
    }
    assert (files["pdf"].content[:4], files["app"].headers["content-type"]) == (b"%PDF", "application/zip")
    header, *rows = files["csv"].text.splitlines()
    filled = "\n".join([header, *(row.replace(",,,", f",{at**2},,") for at, row in enumerate(rows))])
    uploads = [("table", ("book.csv", filled)), ("table", ("key.csv", files["key"].content))]
    found = client.post("/analyze?response=a&treatment=treatment&key=key.csv", files=uploads).json()
    assert found["design"]["treatments"] == ["elm", "oak"]
