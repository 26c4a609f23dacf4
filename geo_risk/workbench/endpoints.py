"""An endpoint reads a request, does its work on a thread, and sends the answer or the error."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from typing import Any, TypeVar

import orjson
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from geo_risk.commands.registry import Settings
from geo_risk.common.errors import InputError
from geo_risk.common.messages import msg, spelled_as
from geo_risk.files.documents import Strict, validate
from geo_risk.report.words import Words
from geo_risk.workbench import answers
from geo_risk.workbench.answers import Reader
from geo_risk.workbench.bench import Bench
from geo_risk.workbench.uploads import SentFile
from geo_risk.workbench.wording import LANGUAGES

FLAGS = Settings.flags()
BLANK_BODY = b" "
"""This stands for an empty body, so that the reader refuses it like any bad GeoJSON."""

Model = TypeVar("Model", bound=Strict)


@dataclass(frozen=True)
class Call:
    """A Call is a request whose body has arrived, with the language of its answer."""

    request: Request
    body: bytes
    t: Words

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError) as error:
            cause = msg("this is not JSON ({error})", error=str(error))
            raise InputError(cause, msg("Reload the page.")) from None

    def body_as(self, model: type[Model]) -> Model:
        return validate(model, self.json())

    def query(self, name: str) -> str:
        return self.request.query_params.get(name, "")

    def in_path(self, name: str) -> str:
        return str(self.request.path_params[name])


@dataclass(frozen=True)
class Upload:
    """An Upload is a form of files and fields, with the language of its answer."""

    files: list[SentFile]
    fields: dict[str, str]
    t: Words


def route(method: str, path: str, work: Callable[[Call], object], bench: Bench) -> Route:
    """Return a route whose work gives a Response, or else something to send as JSON."""

    async def endpoint(request: Request) -> Response:
        t = _words_for(request, bench)
        try:
            call = Call(request, await request.body(), t)
        except InputError as error:
            return _too_large(error, t)
        except ClientDisconnect:
            return Response(status_code=HTTPStatus.BAD_REQUEST)
        return await run_in_threadpool(_answered, partial(work, call), t, _reader_of(request))

    return Route(path, endpoint, methods=[method])


def upload_route(path: str, work: Callable[[Upload], object], bench: Bench) -> Route:
    """Return a route that takes files. They stay open only until the work is done."""

    async def endpoint(request: Request) -> Response:
        t = _words_for(request, bench)
        try:
            async with request.form() as form:
                upload = _upload_of(form, t)
                return await run_in_threadpool(_answered, partial(work, upload), t, Reader.DIALOG)
        except InputError as error:
            return _too_large(error, t)
        except ClientDisconnect:
            return Response(status_code=HTTPStatus.BAD_REQUEST)

    return Route(path, endpoint, methods=["POST"])


def _upload_of(form: FormData, t: Words) -> Upload:
    files = []
    fields = {}
    for name, value in form.multi_items():
        if isinstance(value, UploadFile):
            files.append(SentFile(value.filename or "", value.file))
        else:
            fields[name] = value
    return Upload(files, fields, t)


def _words_for(request: Request, bench: Bench) -> Words:
    """Choose the language. The page opens in the one last chosen, or else in the browser's."""
    configured = bench.settings.lang
    wishes = [request.query_params.get("lang")]
    if request.url.path == "/":
        wishes += [bench.chosen_lang, bench.project.view.now.lang]
        # English is the default of the options, so it shows no wish.
        if configured != "en":
            wishes.append(configured)
        wishes += re.findall(r"\b(en|ja)\b", request.headers.get("accept-language", ""))
    return Words(next((lang for lang in wishes if lang in LANGUAGES), configured))


def _reader_of(request: Request) -> Reader:
    """Programs rely on /api/estimate alone, and only the page asks it for profiles."""
    if request.url.path == "/api/line":
        return Reader.RAILWAY
    is_program = request.url.path == "/api/estimate" and "profiles" not in request.query_params
    return Reader.PROGRAM if is_program else Reader.PAGE


def _answered(work: Callable[[], object], t: Words, reader: Reader) -> Response:
    with spelled_as(FLAGS):
        try:
            answer = work()
            return answer if isinstance(answer, Response) else _json(answer)
        except HTTPException:
            raise
        except Exception as error:
            refusal = answers.of_error(error, t, reader)
            return _json(refusal.answer, refusal.status)


def _too_large(error: InputError, t: Words) -> Response:
    """Answer the guard's refusal of a body, which it raises while the body is being read."""
    return _json(answers.of_error(error, t).answer, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)


def _json(answer: object, status: HTTPStatus = HTTPStatus.OK) -> Response:
    """Send an answer as JSON. A dataclass in it becomes an object with the keys of its fields."""
    content = orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(content, status.value, media_type="application/json")
