"""``xicopula fetch``, against a server on the loopback interface."""

import dataclasses
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from cobaya_xicopula import HSCY3, InputError, KiDS1000
from cobaya_xicopula._cli import main
from cobaya_xicopula.studies import fetch
from cobaya_xicopula.studies._fetch import known_surveys
from cobaya_xicopula.surveys import _files as fetching

pytestmark = pytest.mark.slow

PUBLISHED = KiDS1000.published_files()
CONTENT = bytes(range(256)) * 40


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        if self.server.status == "silent":
            self.rfile.read(1)  # until the client gives up
        elif self.server.status != "hang up":
            self.send_response(self.server.status)
            self.send_header("Content-Length", str(max(len(CONTENT), len(self.server.body))))
            self.end_headers()
            self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """Stands in for the collaboration's host in every test, which runs in an empty folder."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.body, server.requests = 200, CONTENT, 0
        local = dataclasses.replace(
            PUBLISHED[0],
            url=f"http://127.0.0.1:{server.server_port}/xipm.fits",
            sha256=hashlib.sha256(CONTENT).hexdigest(),
            size=len(CONTENT),
            supersedes=hashlib.sha256(b"initial").hexdigest(),
        )
        monkeypatch.setattr(KiDS1000, "published_files", lambda: [local])
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.chdir(tmp_path)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def files():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], "kids1000/xipm.fits"),
        (["--output", "a/b.fits"], "a/b.fits"),
        (["--output", "new/"], "new/xipm.fits"),
        (["--output", "."], "xipm.fits"),
    ],
)
def test_command_writes_the_file_and_nothing_else(flags, expected):
    assert main(["fetch", "kids1000", *flags]) == 0
    assert files() == {expected: CONTENT}


def test_right_file_is_not_downloaded_again(server):
    assert fetch("kids1000") == fetch("kids1000") == Path("kids1000/xipm.fits")
    assert server.requests == 1


def test_other_file_is_replaced_only_by_force(server, capsys):
    Path("mine.fits").write_bytes(CONTENT[::-1])
    assert main(["fetch", "kids1000", "--output", "mine.fits"]) == 1
    assert "--force" in capsys.readouterr().err
    assert (files(), server.requests) == ({"mine.fits": CONTENT[::-1]}, 0)
    assert main(["fetch", "kids1000", "--output", "mine.fits", "--force"]) == 0
    assert files() == {"mine.fits": CONTENT}


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, CONTENT[::-1], "SHA-256"),
        (200, CONTENT[:1000], "cut short"),
        (200, CONTENT + b"more", "SHA-256"),
        (404, b"", "cannot be downloaded .*404"),
        ("hang up", b"", "cannot be downloaded"),
        ("silent", b"", "timed out"),
    ],
    ids=["altered", "truncated", "too long", "missing", "dropped", "stalled"],
)
def test_failed_download_leaves_the_old_file(server, monkeypatch, status, body, message):
    server.status, server.body = status, body
    if status == "silent":
        monkeypatch.setattr(fetching, "_TIMEOUT_S", 0.1)
    Path("mine.fits").write_bytes(b"mine")
    with pytest.raises(InputError, match=message):
        fetch("kids1000", output="mine.fits", force=True)
    assert files() == {"mine.fits": b"mine"}


def test_unknown_survey_lists_the_known():
    with pytest.raises(InputError, match=r"'kids450'.*Choose .*kids1000"):
        fetch("kids450")


def test_the_file_of_an_earlier_release_is_kept_beside_the_final_one(server, caplog):
    Path("xipm.fits").write_bytes(b"initial")
    assert (
        fetch("kids1000", output=".") == fetch("KiDS-1000", output=".") == Path("xipm_final.fits")
    )
    assert (files(), server.requests) == ({"xipm.fits": b"initial", "xipm_final.fits": CONTENT}, 1)
    assert "superseded" in caplog.text


def test_pinned_checksums_are_those_of_the_released_files(shared):
    kids, hsc = shared / "surveys/kids1000", shared / "surveys/hsc/y3"
    assert [file.find(kids).name for file in PUBLISHED[:2]] == [
        "xipm_final.fits",
        "pair_counts_9_bins.ascii",
    ]
    assert PUBLISHED[0].is_superseded_at(kids / "xipm.fits")
    assert [file.name for file in HSCY3.published_files() if not file.find(hsc)] == ["nz.sacc"]
    others = [cls for cls in known_surveys().values() if cls not in (KiDS1000, HSCY3)]
    folders = [shared / "surveys" / name for name in ("statistics", "des", "3x2pt/des_y3")]
    files = [*PUBLISHED[2:], *(file for cls in others for file in cls.published_files())]
    unread = {file.name for file in files if not any(file.find(f, below=True) for f in folders)}
    assert unread == {"xipm.fits", "maglim.fits"}  # those of DES Y3
