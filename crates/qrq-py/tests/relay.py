"""A FastAPI server behind a gate: `relay.py RULE.toml PORT UPSTREAM_PORT`.

It listens on loopback, and logs to standard output. It answers a request by connecting to the
upstream port, and streaming what it reads from there.
"""

import asyncio
import sys

import qrq
import uvicorn
from fastapi import FastAPI
from fastapi.responses import StreamingResponse

rule, port, upstream = sys.argv[1:]


async def relayed():
    reader, writer = await asyncio.open_connection("127.0.0.1", int(upstream))
    try:
        while data := await reader.read(1024):
            yield data
    finally:
        writer.close()


async def relay(request):
    return StreamingResponse(relayed())


app = FastAPI()
app.add_route("/{path:path}", relay)
app.add_middleware(qrq.asgi.Admission, gate=qrq.Gate(rule, log="/dev/stdout"))
uvicorn.run(app, host="127.0.0.1", port=int(port), log_level="warning", lifespan="on", timeout_keep_alive=600)
