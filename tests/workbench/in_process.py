"""This client hands its requests straight to the workbench's application, with no socket."""

import asyncio

import httpx

from geo_risk.workbench.app import Api
from geo_risk.workbench.server import Guard


class InProcess(httpx.BaseTransport):
    def __init__(self, app):
        self._transport = httpx.ASGITransport(app)

    def handle_request(self, request):
        return asyncio.run(self._answer(request))

    async def _answer(self, request):
        body = httpx.ByteStream(request.read())
        sent = httpx.Request(request.method, request.url, headers=request.headers.raw, stream=body)
        response = await self._transport.handle_async_request(sent)
        content = await response.aread()
        return httpx.Response(response.status_code, headers=response.headers, content=content)


def client_of(bench):
    transport = InProcess(Guard(Api(bench).app(), 8000, "secret", "en"))
    base_url = "http://127.0.0.1:8000"
    return httpx.Client(transport=transport, base_url=base_url, params={"token": "secret"})
