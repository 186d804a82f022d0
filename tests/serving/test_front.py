"""The event loop's side of a request, around small views and with no database."""

import asyncio
import io
import threading

import httpx
import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.http import FileResponse, JsonResponse, StreamingHttpResponse
from django.urls import path

from sbfweb.serving.web import requests
from sbfweb.serving.web.front import Front
from sbfweb.serving.web.request_batches import Lane

FILE = bytes(range(256)) * 1000


def echo(request, text=""):
    meta = {"peer": request.META["REMOTE_ADDR"], "for": request.headers.get("X-Forwarded-For")}
    said = {"text": text, "query": request.GET.dict(), "bytes": len(request.body)}
    return JsonResponse(said | meta | {"cookies": request.COOKIES, "secure": request.is_secure()})


def rows(request):
    def lines():
        threads = set()
        for number in range(50_000):
            threads.add(threading.get_ident())  # a database cursor must stay in its thread
            yield f"{number}\n"
        yield f"{len(threads)} thread"
        if "break" in request.GET:
            raise OSError("The database went away.")

    return StreamingHttpResponse(lines())


urlpatterns = [
    path("echo/<text>", echo),
    path("rows", rows),
    path("file", lambda request: FileResponse(io.BytesIO(FILE))),
]


@pytest.fixture
def ask(settings):
    settings.ROOT_URLCONF = __name__
    settings.MIDDLEWARE = ["sbfweb.serving.body_limits.BodyLimits"]

    def ask(method, url, peer="203.0.113.9", **options):
        async def run():
            transport = httpx.ASGITransport(Front(WSGIHandler()), client=(peer, 1))
            async with httpx.AsyncClient(
                transport=transport, base_url="http://localhost"
            ) as client:
                return await client.request(method, url, **options)

        return asyncio.run(run())

    return ask


async def pieces(count, size, pause=0):
    for _ in range(count):
        yield bytes(size)
        await asyncio.sleep(pause)


def test_django_sees_the_request_as_it_was_sent(ask):
    headers = [("Cookie", "a=1"), ("Cookie", "b=2"), ("X_Forwarded_For", "forged")]
    reply = ask(
        "POST", "/echo/caf%C3%A9%20%25?q=%C3%A9", headers=headers, content=pieces(3, 50_000)
    )
    assert reply.json() == {
        "text": "café %",
        "query": {"q": "é"},
        "bytes": 150_000,
        "peer": "203.0.113.9",
        "for": None,
        "cookies": {"a": "1", "b": "2"},
        "secure": False,
    }


@pytest.mark.parametrize(("peer", "secure"), [("127.0.0.1", True), ("203.0.113.9", False)])
def test_only_a_proxy_on_this_host_can_say_that_a_request_was_secure(ask, peer, secure):
    assert (
        ask("GET", "/echo/x", peer, headers={"X-Forwarded-Proto": "https"}).json()["secure"]
        is secure
    )


def test_a_body_is_received_no_further_than_its_limit(ask):
    sent = []

    async def endless():
        while True:
            sent.append(2**20)
            yield bytes(2**20)

    for headers, most in (({}, 5), ({"Content-Length": str(5 * 2**20)}, 0)):
        sent.clear()
        reply = ask("POST", "/echo/x", content=endless(), headers=headers)
        assert (reply.status_code, reply.json()["error"]["code"], len(sent)) == (
            413,
            "too_large",
            most,
        )


def test_a_body_that_stops_is_refused(ask, monkeypatch):
    monkeypatch.setattr(requests, "LONGEST_PAUSE", 0.05)
    assert ask("POST", "/echo/x", content=pieces(2, 10, pause=5)).status_code == 408


def test_files_and_streams_arrive_whole(ask):
    assert ask("GET", "/file").content == FILE
    assert ask("GET", "/rows").text.split("\n") == [*map(str, range(50_000)), "1 thread"]


def test_a_stream_that_breaks_does_not_pass_for_a_whole_one(ask):
    with pytest.raises(OSError, match="went away"):
        ask("GET", "/rows?break")


def test_calls_that_arrive_during_a_groups_work_form_the_next_group(caplog):
    groups, begun, go_on = [], threading.Event(), threading.Event()

    def work(calls):
        groups.append(calls)
        begun.set()
        go_on.wait(10)
        return [10 // call for call in calls]

    async def run():
        lane = Lane(work)
        first = lane.reply_to(1)
        await asyncio.to_thread(begun.wait, 10)
        others = [lane.reply_to(2), lane.reply_to(5)]
        go_on.set()
        return [
            *await asyncio.gather(first, *others),
            await lane.reply_to(0),
            await lane.reply_to(10),
        ]

    assert asyncio.run(run()) == [10, 5, 2, None, 1]
    assert groups == [[1], [2, 5], [0], [10]] and "broke" in caplog.text
