"""A request's spec and tables, read into memory and never past the size limit."""

from collections.abc import AsyncGenerator
from dataclasses import dataclass, field
from typing import Any

from fastapi import HTTPException, Request
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from . import limits

_FILE = {"type": "string", "format": "binary"}
_SPEC_FORM = {"spec": {"type": "string"}, "tables": {"type": "array", "items": _FILE}}
SPEC_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "A spec, as /api/v1/schema describes it. With tables, a form that holds it and them.",
        "content": {
            "application/yaml": {"schema": {"type": "string"}},
            "application/json": {"schema": {"type": "object"}},
            "multipart/form-data": {"schema": {"type": "object", "required": ["spec"], "properties": _SPEC_FORM}},
        },
    }
}
TABLE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "A CSV, TSV or xlsx file; or a form that holds it, and any of the parameters.",
        "content": {
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {
                "schema": {"type": "object", "required": ["table"], "properties": {"table": _FILE}}
            },
        },
    }
}


@dataclass(frozen=True)
class Body:
    """What a request brought: its spec or table, any further tables, and a form's other fields."""

    main: bytes  # the whole body, or a form's spec
    tables: dict[str, bytes] = field(default_factory=dict)
    fields: list[tuple[str, str]] = field(default_factory=list)


class _InMemory(MultiPartParser):
    # By default a large upload goes to a temporary file.
    spool_max_size = max_file_size = limits.BODY_BYTES + 1


async def read_body(request: Request) -> Body:
    """Read a plain body or a form."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Body(b"".join([chunk async for chunk in _chunks(request)]))
    most = {"max_files": limits.UPLOADS + 1, "max_fields": 1000, "max_part_size": limits.BODY_BYTES}
    parser = _InMemory(request.headers, _chunks(request), **most)
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError) as error:
        raise HTTPException(400, f"The form cannot be read: {getattr(error, 'message', error)}") from None
    spec, tables, fields = b"", {}, []
    for name, value in form.multi_items():
        content = await value.read() if isinstance(value, UploadFile) else value.encode()
        if name == "spec":
            spec = content
        elif isinstance(value, UploadFile):
            tables[value.filename or name] = content
        else:
            fields.append((name, value))
    await form.close()
    return Body(spec, tables, fields)


async def _chunks(request: Request) -> AsyncGenerator[bytes, None]:
    too_large = HTTPException(413, f"The request is over the limit of {limits.BODY_BYTES / 1e6:g} MB.")
    if int(request.headers.get("content-length", 0)) > limits.BODY_BYTES:
        raise too_large
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limits.BODY_BYTES:
            raise too_large
        yield chunk
