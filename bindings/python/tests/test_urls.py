"""Servers that offer less than a file system does, and folders that hold saved indexes."""

import http.server
import re
import threading

import fsspec
import pytest
import strz
import strz.dask


@pytest.fixture
def serve():
    """Serves `files` by their paths with the query, and answers 403 to anything else."""
    servers = []

    def start(files, gives_length=True, gives_ranges=True):
        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                if self.path not in files:
                    return self.send_error(403)
                server.served.add(self.path)
                data, wanted = files[self.path], re.match(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
                self.send_response(206 if wanted and gives_ranges else 200)
                if wanted and gives_ranges:
                    self.send_header("Content-Range", f"bytes {wanted[1]}-{wanted[2]}/{len(data)}")
                    data = data[int(wanted[1]) : int(wanted[2]) + 1]
                if gives_length:
                    self.send_header("Content-Length", str(len(data)))
                self.end_headers()
                if self.command == "GET":
                    self.wfile.write(data)

            do_HEAD = do_GET

            def log_message(self, *_):
                pass

        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.served, server.handle_error = set(), lambda *_: None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        servers.append(server)
        return f"http://127.0.0.1:{server.server_port}", server.served

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("abilities", [(True, True), (True, False), (False, False)])
def test_a_signed_url_is_read_whatever_the_server_gives(serve, text, format, abilities):
    host, _ = serve({"/a?key=1": strz.compress(text, format=format, level=1)}, *abilities)
    with fsspec.open(f"strz::{host}/a?key=1") as file:
        assert file.read() == text
        assert file.seek(-9, 2) == file.size - 9 and file.read() == text[-9:]
    for blocksize in (None, "200kB"):
        lines = strz.dask.read_text(f"{host}/a?key=1", blocksize).compute(scheduler="sync")
        assert "".join(lines) == text.decode()


def test_the_name_of_the_index_goes_before_the_query(serve, tmp_path, text):
    (tmp_path / "a").write_bytes(packed := strz.bz2.compress(text))
    host, served = serve({"/a.bz2?key=1": packed, "/a.bz2.strzi?key=1": strz.build_index(tmp_path / "a")})
    with fsspec.open(f"strz::{host}/a.bz2?key=1") as file:
        assert file.size == len(text) and len(served) == 2


def test_a_glob_passes_over_saved_indexes_and_an_error_names_its_file(tmp_path):
    (tmp_path / "part-0.bz2").write_bytes(strz.bz2.compress(b"a\nb\n"))
    strz.save_index(tmp_path / "part-0.bz2")
    bag = lambda: strz.dask.read_text(f"{tmp_path}/part-*").compute(scheduler="sync")  # noqa: E731
    assert bag() == ["a\n", "b\n"]
    with fsspec.open_files(f"strz::file://{tmp_path}/part-*") as files:
        assert [file.read() for file in files] == [b"a\nb\n"]
    (tmp_path / "part-1.txt").write_bytes(b"plain")
    with pytest.raises(strz.Error, match=r"part-1\.txt"):
        bag()
