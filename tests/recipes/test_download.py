import hashlib
import io
import tarfile
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from fmllr_tools.errors import FmllrError

FILES = {"top/wav/a.wav": b"RIFF" * 100, "top/README": b"hello"}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files, *others):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:bz2") as archive:
        for member in others:
            archive.addfile(member)
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def held(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


@pytest.fixture
def download(load):
    return load("_common/download")


@pytest.fixture
def serve(download, monkeypatch):
    """Makes a source whose archive a loopback server gives.

    `serve.requests` counts what it was asked.
    """
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    reply = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            source.requests += 1
            self.send_response(reply["status"])
            self.send_header("Content-Length", str(len(reply["content"]) + reply["missing"]))
            self.end_headers()
            self.wfile.write(reply["content"])

        def log_message(self, *_):
            pass

    def source(content, *, status=200, missing=0, sha256=None):
        reply.update(content=content, status=status, missing=missing)
        return download.Source(
            "corpus", f"http://127.0.0.1:{server.server_port}/corpus", "corpus.archive", sha256
        )

    source.requests = 0
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield source
        server.shutdown()


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_downloads_checks_and_unpacks_once(download, serve, tmp_path, pack):
    content = pack(FILES | {"__MACOSX/top/._README": b"junk"})
    source = serve(content, sha256=hashlib.sha256(content).hexdigest())
    for _ in range(2):
        folder = download.provide(source, tmp_path / "my córpora", download=True)
    assert held(folder) == {"wav/a.wav": FILES["top/wav/a.wav"], "README": b"hello"}
    assert serve.requests == 1


@pytest.mark.parametrize(
    ("content", "reply", "cause"),
    [
        (b"gone", {"status": 404}, "Not Found"),
        (b"<html>Quota exceeded</html>", {}, "no archive"),
        (zipped(FILES), {"missing": 50}, "stopped after"),
        (zipped(FILES), {"sha256": "0" * 64}, "SHA-256"),
    ],
    ids=["absent", "page", "cut", "checksum"],
)
def test_a_failed_download_leaves_nothing_and_gives_the_manual_route(
    download, serve, tmp_path, content, reply, cause
):
    source = serve(content, **reply)
    with pytest.raises(FmllrError, match=cause) as raised:
        download.provide(source, tmp_path, download=True)
    assert f"Get {source.url} with a browser, save it as {tmp_path / source.archive}" in str(
        raised.value
    )
    assert not list(tmp_path.iterdir())


def test_without_leave_to_download_it_takes_only_an_archive_saved_by_hand(
    download, serve, tmp_path
):
    source = serve(b"")
    with pytest.raises(FmllrError, match="not found"):
        download.provide(source, tmp_path, download=False)
    (tmp_path / source.archive).write_bytes(zipped(FILES))
    assert held(download.provide(source, tmp_path, download=False))["README"] == b"hello"
    assert serve.requests == 0


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["top/../../outside", "{tmp}/outside", "top\\..\\..\\outside"])
def test_no_file_lands_outside_the_folder(download, serve, tmp_path, pack, name):
    source = serve(pack(FILES | {name.format(tmp=tmp_path): b"x"}))
    with pytest.raises(FmllrError, match="leads out"):
        download.provide(source, tmp_path / "corpora", download=True)
    assert list(held(tmp_path)) == ["corpora/corpus.archive"]


def test_links_are_not_made(download, serve, tmp_path):
    link = tarfile.TarInfo("top/wav")
    link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
    folder = download.provide(serve(tarred(FILES, link)), tmp_path, download=True)
    assert (folder / "wav" / "a.wav").is_file()
    assert not (tmp_path / "a.wav").exists()


def test_an_archive_that_unpacks_to_too_much_is_refused(download, serve, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "MOST_BYTES", 1000)
    with pytest.raises(FmllrError, match="holds over"):
        download.provide(serve(tarred({"top/zeros": bytes(5000)})), tmp_path, download=True)
    assert not (tmp_path / "corpus").exists()


def test_a_damaged_member_is_named_as_damage(download, serve, tmp_path):
    with pytest.raises(FmllrError, match="damaged"):
        download.provide(serve(zipped(FILES).replace(b"hello", b"jello")), tmp_path, download=True)
    assert not (tmp_path / "corpus").exists()


def test_an_archive_without_a_top_folder_is_unpacked_whole(download, serve, tmp_path):
    source = replace(serve(tarred({"a.g722": b"a", "digits/1.g722": b"1"})), has_top_folder=False)
    folder = download.provide(source, tmp_path, download=True)
    assert held(folder) == {"a.g722": b"a", "digits/1.g722": b"1"}
