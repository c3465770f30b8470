"""Every request here goes to a server that the test starts on the loopback interface."""

import email.utils
import gzip
import json
import os
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import attention
from attention import AttentionError, AttentionWarning, InputError, read_table
from attention.nightly.collect import download, pages
from tests.readers.samples import rows

TOKEN = "s3cr3tT0kenValue"
CSV = b"rank,ticker\n1,GME\n2,AMC\n3,NOK\n"
LISTED = [(1, "GME"), (2, "AMC"), (3, "NOK")]


class Portal(BaseHTTPRequestHandler):
    """Gives the server's replies in turn, and the last again and again."""

    def do_GET(self):
        server = self.server
        server.asked.append((self.path, self.headers))
        reply = server.replies[min(len(server.asked), len(server.replies)) - 1]
        status, body, headers = (200, reply, {}) if isinstance(reply, bytes) else reply
        if status is None:
            server.released.wait(5)
            return
        if status == "slow headers":
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\n")
                while not server.released.wait(0.05):
                    self.wfile.write(b"X-Wait: yes\r\n")
            return
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.server.bodies.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture
def waits(monkeypatch):
    """The pauses between tries, which are not really taken."""
    taken = []
    monkeypatch.setattr(
        download, "time", SimpleNamespace(sleep=taken.append, time=time.time, monotonic=time.monotonic)
    )
    monkeypatch.setattr(pages, "PAGE_PAUSE", 0)
    return taken


@pytest.fixture
def serve(monkeypatch, waits):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "*")
    servers = []

    def start(*replies):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Portal)
        server.replies, server.asked, server.released = replies, [], threading.Event()
        server.bodies = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.released.set()
        server.shutdown()
        server.server_close()


def page(number, tickers, total=3, **names):
    first = 2 * number - 1
    results = [
        {"rank": first + at, "ticker": each, "mentions": 90 - first - at} for at, each in enumerate(tickers)
    ]
    return json.dumps((names or {"pages": total, "current_page": number}) | {"results": results}).encode()


def saved(folder):
    return rows(read_table("ranks", folder), "rank", "ticker")


def test_the_pages_of_a_list_are_followed_and_saved_as_one_snapshot(serve, cli, tmp_path):
    server = serve(page(1, ["GME", "AMC"]), page(2, ["AMC", "NOK"]), page(3, ["BB"]))
    outcome = cli("collect", f"{server.url}/api/v1.0/filter/stocks?key={TOKEN}", "--into", tmp_path)
    (path,) = tmp_path.iterdir()
    assert (outcome.status, outcome.out) == (0, f"Saved 4 rows from 3 pages in {path}\n")
    ends = ("", "/page/2", "/page/3")
    assert [asked for asked, _ in server.asked] == [
        f"/api/v1.0/filter/stocks{end}?key={TOKEN}" for end in ends
    ]
    assert server.asked[0][1]["User-Agent"].startswith(f"attention-drank/{attention.__version__}")
    assert saved(tmp_path) == [(1, "GME"), (2, "AMC"), (4, "NOK"), (5, "BB")]
    assert TOKEN not in path.name


def test_pages_may_be_counted_in_the_query_and_be_limited(serve, tmp_path):
    server = serve(
        *(page(number, [f"A{number}", f"B{number}"], page=number, total_pages=9) for number in (1, 2))
    )
    collected = attention.collect(f"{server.url}/top", tmp_path, pages=2)
    assert [asked for asked, _ in server.asked] == ["/top", "/top?page=2"]
    assert (collected.rows, "first 2 of the list's 9 pages" in collected.notices[0].text) == (4, True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::attention.AttentionWarning")
def test_an_update_finds_the_latest_list_of_each_source_under_its_time(serve, tmp_path):
    server, lists = serve(b"ticker\nAAA\nBBB\nCCC", CSV.rstrip()), tmp_path / "lists"
    first, second = (attention.collect(server.url, lists, source="../a b") for _ in range(2))
    assert first.path.parent == second.path.parent == lists / "source=..%2Fa%20b"
    store = attention.Store(tmp_path / "store")
    store.update(ranks=lists)
    day = second.time.date().isoformat()
    latest = [
        row[1:] for row in rows(store.snapshot().ranks(), "date", "source", "rank", "ticker") if row[0] == day
    ]
    assert latest == [("../a b", *row) for row in LISTED]


def test_a_web_page_is_saved_with_the_charset_that_only_its_header_states(serve, tmp_path):
    body = "<html><table><tr><th>순위<th>종목명<tr><td>1<td>똠방<tr><td>2<td>가나</table></html>".encode(
        "cp949"
    )
    attention.collect(serve((200, body, {"Content-Type": "text/html; charset=EUC-KR"})).url, tmp_path)
    assert saved(tmp_path) == [(1, "똠방"), (2, "가나")]


def test_failures_that_may_pass_are_retried_with_back_off_and_as_late_as_the_server_asks(
    serve, waits, tmp_path
):
    later = email.utils.formatdate(time.time() + 60, usegmt=True)
    cut = (200, CSV[:20], {"Content-Length": len(CSV)})
    server = serve(
        (522, b"", {}), cut, (429, b"", {"Retry-After": 7}), (503, b"", {"Retry-After": later}), CSV
    )
    attention.collect(server.url, tmp_path, retries=4)
    assert waits == [1, 2, 7, pytest.approx(55, abs=5)]
    assert saved(tmp_path) == LISTED


UNFRAMED = {"Content-Length": None}
FAILURES = {
    "answered 404": [(404, CSV, {})],
    "answered 403 Forbidden. Check the token": [(403, b"", {})],
    "answered 206": [(206, CSV, {})],
    "answered 503 Service Unavailable, at try 2 of 2": [(503, b"", {})],
    "waiting 3,600 s": [(429, b"", {"Retry-After": 3600})],
    "redirected more than": [(302, b"", {"Location": "/again"})],
    "was cut short": [(200, CSV[:18], {"Content-Length": len(CSV)})],
    "may have been cut short": [(200, CSV[:-2], UNFRAMED)],
    "cut short, at try": [b"<html><table><tr><th>rank<th>ticker<tr><td>1<td>GME<tr><td>2<td>AM"],
    "is empty or": [b""],
    "not whole JSON": [(200, page(1, ["GME"])[:-9], UNFRAMED)],
    "is an error message": [b'{"errors": ["SLOW", "DOWN", "NOW"]}'],
    "has no table": [b"<html><h1>Please log in</h1></html>"],
    "holds no list": [json.dumps({"messages": ["Slow down", f"Bad key {TOKEN}", "Try later"]}).encode()],
    "no list of stocks": [b"Too\nmany\ncalls\ntry\nlater\n"],
    "no ticker column": [b"Service unavailable\n"],
    "cannot be read as a list": [f"rank,ticker\n1,GME\n{TOKEN},AMC\n".encode()],
    "answered 500": [page(1, ["GME", "AMC"]), (500, b"", {})],
    "page 2 of 3 is empty": [page(1, ["GME", "AMC"]), page(2, [])],
    "page 2 of 3 is empty, or": [page(1, ["GME", "AMC"]), page(2, [], total=0)],
    "is another page": [page(1, ["GME", "AMC"])],
    "is over 1 MB": [(200, gzip.compress(CSV * 50_000), {"Content-Encoding": "gzip"})],
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", FAILURES)
def test_an_error_or_half_a_reply_saves_nothing_and_shows_no_token(serve, cli, tmp_path, cause):
    address = serve(*FAILURES[cause]).url.replace("//", f"//me:{TOKEN}@") + f"/{TOKEN}/top?key={TOKEN}"
    outcome = cli("collect", address, "--into", tmp_path, "--retries", 1, "--max-size", 1)
    assert (outcome.status, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert cause in outcome.err
    assert TOKEN[:6].lower() not in outcome.err.lower()


def test_a_silent_server_is_given_up_on(serve, tmp_path):
    with pytest.raises(AttentionError, match=r"did not answer in time|took over"):
        attention.collect(serve((None, b"", {})).url, tmp_path, timeout=0.2)


@pytest.mark.slow
def test_the_time_limit_covers_headers_that_come_slowly(serve, tmp_path):
    began = time.monotonic()
    with pytest.raises(AttentionError, match=r"took over 0\.5 seconds"):
        attention.collect(serve(("slow headers", b"", {})).url, tmp_path, timeout=0.5)
    assert time.monotonic() - began < 5


@pytest.mark.slow
@pytest.mark.parametrize(
    "reply",
    [
        '{"name": "TooManyRequests", "message": "slow down", "code": 429}',
        '{"name": "Throttled", "code": 100429}',
        '{"code": "E1001", "count": 60}',
        '{"success": false, "data": [{"rank": 1, "ticker": "GME"}]}',
        '{"status": "ERROR", "symbols": ["GME", "AMC", "NOK"]}',
        '[{"code": "A1", "message": "a"}, {"code": "B2", "message": "b"}, {"code": "C3", "message": "c"}]',
        '{"results": []}',
        "code,name\n429,Too many requests\n",
        "<table><tr><th>Name<th>Note<tr><td>Ray ID<td>x<tr><td>Your IP<td>y<tr><td>Error code<td>z</table>",
    ],
)
@pytest.mark.parametrize("read", [None, {"columns": {"ticker": "sc"}}])
def test_an_error_with_status_200_is_no_list(serve, tmp_path, reply, read):
    with pytest.raises(AttentionError, match="Nothing was saved"):
        attention.collect(serve(reply.encode()).url, tmp_path, read=read)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "reply",
    [
        '{"code": 200, "error": null, "message": "OK", "data": [{"rank": 1, "code": "005930"}]}',
        '[{"ticker": "GME", "mentions": 7}]',
        '{"GME": 7, "AMC": 5, "NOK": 2}',
        "종목명\n삼성전자\n카카오\n네이버\n",
        '{"messages": [{"id": 1, "created_at": "2021-03-04T15:00Z", "body": "buy $GME"}]}',
    ],
)
def test_a_small_list_is_saved(serve, tmp_path, reply):
    assert attention.collect(serve(reply.encode()).url, tmp_path).path.exists()


@pytest.mark.slow
def test_a_list_far_shorter_than_those_before_it_warns(serve, tmp_path):
    lists = [page(1, [f"A{n}" for n in range(size)], total=1) for size in (10, 12, 6, 4)]
    server = serve(*lists)
    assert not any(attention.collect(server.url, tmp_path).notices for _ in range(3))
    with pytest.warns(AttentionWarning, match="4 rows against 10"):
        attention.collect(server.url, tmp_path)


def test_a_list_that_loses_pages_meanwhile_warns(serve, tmp_path):
    with pytest.warns(AttentionWarning, match="shrank from 3 to 1 pages"):
        attention.collect(serve(page(1, ["GME", "AMC"]), page(2, [], total=1)).url, tmp_path)


def test_a_body_is_posted_as_eastmoney_needs(serve, cli, tmp_path):
    data = [{"sc": "SH600519", "rk": 1, "rc": 0}, {"sc": "SZ000001", "rk": 2, "rc": 0}]
    server = serve(json.dumps({"message": "OK", "status": 0, "code": 0, "data": data}).encode())
    body = '{"appId": "appId01", "pageNo": 1, "pageSize": 100}'
    assert cli("collect", server.url, "--into", tmp_path, "--body", body).status == 0
    assert (server.bodies, server.asked[0][1]["Content-Type"]) == ([body], "application/json")
    assert saved(tmp_path) == [(1, "600519"), (2, "000001")]


@pytest.mark.parametrize(
    ("body", "second", "kind"),
    [
        ({"pageNo": 1, "pageSize": 2}, '{"pageNo": 2, "pageSize": 2}', "json"),
        ("per_page=2&page=1", "per_page=2&page=2", "form"),
    ],
)
def test_pages_may_be_counted_in_the_body(serve, tmp_path, body, second, kind):
    server = serve(page(1, ["GME", "AMC"], total=2), page(2, ["NOK"], total=2))
    assert attention.collect(server.url, tmp_path, body=body).rows == 3
    assert server.bodies[1] == second
    assert kind in server.asked[1][1]["Content-Type"]


def test_a_body_follows_no_redirect_to_another_server(serve, tmp_path):
    other = serve(CSV)
    with pytest.raises(AttentionError, match="sent to another"):
        attention.collect(serve((307, b"", {"Location": other.url})).url, tmp_path, body=f"key={TOKEN}")
    attention.collect(serve((303, b"", {"Location": other.url})).url, tmp_path, body=f"key={TOKEN}")
    assert (len(other.asked), other.bodies) == (1, [])


@pytest.mark.parametrize(
    ("scheme", "cause"), [("socks", "proxy setting"), ("socks5", "Nothing was saved"), ("http", "407")]
)
def test_a_proxy_that_fails_gives_a_message(serve, cli, monkeypatch, tmp_path, scheme, cause):
    server = serve((407, b"", {}))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("ALL_PROXY", server.url.replace("http://", f"{scheme}://me:{TOKEN}@"))
    outcome = cli(
        "collect",
        server.url,
        "--into",
        tmp_path,
        "--retries",
        0,
        "--timeout",
        0.3 if scheme == "socks5" else 9,
    )
    assert (outcome.status, cause in outcome.err, TOKEN in outcome.err) == (2, True, False)


def test_headers_do_not_follow_a_redirect_to_another_server(serve, cli, tmp_path):
    other = serve(CSV)
    home = serve((302, b"", {"Location": "/moved"}), (302, b"", {"Location": other.url}))
    assert cli("collect", home.url, "--into", tmp_path, "--header", f"X-Key: {TOKEN}").status == 0
    assert [headers["X-Key"] for _, headers in (*home.asked, *other.asked)] == [TOKEN, TOKEN, None]


def test_a_second_address_in_one_folder_is_warned_of(serve, tmp_path):
    server = serve(CSV)
    attention.collect(f"{server.url}/stocks", tmp_path)
    with pytest.warns(AttentionWarning, match="another address"):
        attention.collect(f"{server.url}/crypto", tmp_path)


def test_bad_arguments_are_refused_before_any_request(serve, tmp_path):
    server = serve(CSV)
    for address, options in [
        ("top.csv", {}),
        (server.url, {"timeout": 0}),
        (server.url, {"body": "{pageNo: 1}"}),
        (server.url, {"headers": {"a": "b\nc"}}),
    ]:
        with pytest.raises(InputError):
            attention.collect(address, tmp_path, **options)
    assert not server.asked


def test_a_reply_that_repeats_the_token_is_saved_with_a_warning(serve, tmp_path):
    reply = {"key": TOKEN, "board": "wallstreetbets", "results": [{"rank": 1, "ticker": "GME"}]}
    server = serve(json.dumps(reply).encode())
    assert not attention.collect(f"{server.url}/top?board=wallstreetbets", tmp_path / "a").notices
    with pytest.warns(AttentionWarning, match="may be your token") as caught:
        attention.collect(f"{server.url}/top?key={TOKEN}", tmp_path / "b")
    assert TOKEN not in str(caught[0].message)
