import functools
import hashlib
import http.server
import threading

import pytest

from geot_sklearn.datasets import _files

CONTENT, NAME = b"x,y\n1,2\n", "toy/points.csv"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A loopback server with one registered file, an empty cache and no data folder."""
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

        def log_error(self, *_):
            pass

    (tmp_path / "points.csv").write_bytes(CONTENT)
    server = http.server.HTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path)
    )
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    entry = {
        "url": f"http://127.0.0.1:{server.server_port}/points.csv",
        "sha256": hashlib.sha256(CONTENT).hexdigest(),
    }
    monkeypatch.setattr(_files, "registry", lambda: {NAME: entry})
    monkeypatch.setattr(_files, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.delenv("GEOT_SKLEARN_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server.requests = requests
    yield server
    server.shutdown()
    server.server_close()


def test_downloads_once_and_mends_a_damaged_cache(served, capfd):
    path = _files.fetch(NAME)
    assert (_files.fetch(NAME).read_bytes(), len(served.requests)) == (CONTENT, 1)
    path.write_bytes(b"cut")
    assert _files.fetch(NAME).read_bytes() == CONTENT
    assert capfd.readouterr() == ("", "")


def test_the_data_folder_comes_first_and_is_never_written(served, tmp_path, monkeypatch):
    monkeypatch.setenv("GEOT_SKLEARN_DATA", str(tmp_path / "mine"))
    assert _files.fetch(NAME) == tmp_path / "cache" / NAME
    assert not (tmp_path / "mine").exists()
    (mine := tmp_path / "mine" / NAME).parent.mkdir(parents=True)
    mine.write_bytes(CONTENT)
    assert _files.fetch(NAME) == mine
    mine.write_bytes(b"edited")
    with pytest.raises(OSError, match="differs from the published file"):
        _files.fetch(NAME)
    assert mine.read_bytes() == b"edited"


def test_a_wrong_download_is_not_kept(served, tmp_path):
    (tmp_path / "points.csv").write_bytes(b"other")
    with pytest.raises(OSError, match="checksum"):
        _files.fetch(NAME)
    assert not list((tmp_path / "cache/toy").iterdir())


@pytest.mark.parametrize("download", [True, False])
def test_offline_it_says_which_file_to_put_where(served, tmp_path, download):
    served.shutdown()
    served.server_close()
    with pytest.raises(OSError, match="GEOT_SKLEARN_DATA") as caught:
        _files.fetch(NAME, download)
    assert f"/points.csv as {tmp_path / 'cache' / NAME}" in str(caught.value)
