import io
import os
import pickle
import random
import signal

import dask.bag
import dask.dataframe as dd
import fsspec
import pandas as pd
import pytest
import strz
import strz.dask
from distributed import Client, LocalCluster

ROWS = 150_000


def lines_of(data):
    return [line.decode() for line in io.BytesIO(data)]


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def table(tmp_path, format):
    rows = "".join(f"{n},{n * 7919 % 10007},name{n % 997}\n" for n in range(ROWS))
    path = tmp_path / f"x.csv.{format}"
    path.write_bytes(strz.compress(f"id,value,name\n{rows}".encode(), format=format, level=1))
    return path


def kill_once(item, marker):
    """Kills the worker that gets here first."""
    try:
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return item
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize("blocksize", [3001, 50_000, "1MB", None])
def test_each_line_comes_once_and_in_order(tmp_path, text, format, blocksize):
    long_line = text[:400_000].replace(b"\n", b" ") + b"\n"
    contents = [text[:300_000] + long_line + b"\r\n\n\ra\x0bb\n", b"", b"\n" * 3 + b"no newline"]
    contents[0] = contents[0].decode(errors="ignore").encode()
    for number, data in enumerate(contents):
        streams = [b"", data[:1000], data[1000:]]
        (tmp_path / f"{number}.z").write_bytes(
            b"".join(strz.compress(s, format=format, level=1) for s in streams)
        )
        (tmp_path / f"{number}.txt").write_bytes(data)
    bag = strz.dask.read_text(f"{tmp_path}/*.z", blocksize=blocksize, linedelimiter="\n")
    assert bag.compute(scheduler="sync") == [line for data in contents for line in lines_of(data)]
    bag = strz.dask.read_text(f"{tmp_path}/*.z", blocksize=blocksize)
    assert bag.compute(scheduler="sync") == dask.bag.read_text(f"{tmp_path}/*.txt").compute(scheduler="sync")


@pytest.mark.parametrize("cache", ["simplecache", "filecache"])
def test_files_over_a_cache_give_their_contents(tmp_path, format, cache):
    (tmp_path / "a").write_bytes(strz.compress(b"data", format=format))
    with fsspec.open_files(f"strz::{cache}::file://{tmp_path}/a") as files:
        assert [file.read() for file in files] == [b"data"]


def test_a_part_reads_little_more_than_its_bytes(text, format):
    class Counting(io.BytesIO):
        total = 0

        def read(self, size):
            data = super().read(size)
            self.total += len(data)
            return data

    file = Counting(strz.compress(text * 4, format=format, level=1))
    assert strz.open_part(file, 1_000_000, 1_300_000, lines=True).read() in text * 4
    assert 300_000 < file.total < 500_000


def test_urls_paths_and_damage(text, format):
    packed = bytearray(strz.compress(text, format=format, level=1))
    fsspec.filesystem("memory").pipe("/a", packed)
    bag = strz.dask.read_text("memory://a", blocksize=100_000, include_path=True)
    assert bag.compute(scheduler="sync") == [(line, "/a") for line in lines_of(text)]
    packed[len(packed) // 2] ^= 1
    fsspec.filesystem("memory").pipe("/a", packed)
    with pytest.raises(strz.Error):
        strz.dask.read_text("memory://a", blocksize=10_000).compute(scheduler="sync")


def test_the_file_system_pickles_to_the_same_bytes_and_indexes_once(table, monkeypatch):
    builds, build = [], strz._native.build_index
    monkeypatch.setattr(strz._native, "build_index", lambda *args: builds.append(1) or build(*args))
    fs, path = fsspec.url_to_fs(f"strz::file://{table}")
    pickled, data = pickle.dumps(fs), strz.decompress(table.read_bytes())
    copy = pickle.loads(pickled)
    assert (
        copy.size(path) == len(data)
        and copy.cat_file(path, 2_000_000, 2_000_050) == data[2_000_000:2_000_050]
    )
    assert fs.info(path)["size"] == len(data) and pickle.dumps(fs) == pickled
    assert len(builds) == (table.suffix == ".bz2")


def test_pandas_reads_the_url_and_fsspec_knows_the_compression(table, tmp_path):
    assert len(pd.read_csv(f"strz::file://{table}", compression=None)) == ROWS
    with fsspec.open(tmp_path / "b.strz", "wt", compression="infer") as file:
        file.write("text")
    with fsspec.open(tmp_path / "b.strz", "rt", compression="infer") as file:
        assert file.read() == "text"
    assert strz.decompress((tmp_path / "b.strz").read_bytes()) == b"text"


def test_a_bag_survives_the_death_of_a_worker(client, table, tmp_path):
    bag = strz.dask.read_text(table, blocksize=table.stat().st_size // 8)
    bag = bag.map_partitions(kill_once, str(tmp_path / "killed"))
    assert bag.npartitions > 5
    assert bag.compute() == lines_of(strz.decompress(table.read_bytes())) and (tmp_path / "killed").exists()


def test_a_dataframe_survives_the_death_of_a_worker(client, table, tmp_path):
    frame = dd.read_csv(f"strz::file://{table}", compression=None, blocksize=300_000)
    assert frame.npartitions > 5
    result = frame.map_partitions(kill_once, str(tmp_path / "killed"), meta=frame._meta).compute()
    assert list(result["id"]) == list(range(ROWS)) and (tmp_path / "killed").exists()


@pytest.mark.parametrize("delimiter", ["</page>", "\n\n", "é|", "\r\n", ""])
def test_records_equal_those_of_dask_on_the_plain_file(tmp_path, format, delimiter):
    pieces = ["</page>", "</pa", "\n", "\n\n\n", "é|", "é", "\r\n", "\r", "word ", "x" * 300]
    text = "".join(random.Random(1).choices(pieces, k=400))
    for number, data in enumerate([f"{text}tail".encode(), f"{text}x{delimiter}".encode(), b""]):
        plain, packed = tmp_path / f"{number}.txt", tmp_path / f"{number}.z"
        plain.write_bytes(data)
        streams = [data[start : start + 97] for start in range(0, len(data) + 1, 97)]
        packed.write_bytes(b"".join(strz.compress(stream, format=format) for stream in streams))
        expected = dask.bag.read_text(str(plain), linedelimiter=delimiter).compute(scheduler="sync")
        for blocksize in [None, 61, 1000]:
            bag = strz.dask.read_text(packed, blocksize, linedelimiter=delimiter)
            # Dask ends with an empty record only where it has no blocksize.
            assert bag.compute(scheduler="sync") == [record for record in expected if record or not blocksize]


@pytest.mark.parametrize(
    ("encoding", "line"),
    [
        ("iso2022_kr", "한국어\n"),
        ("utf-8-sig", "\ufeffmark\n"),
        ("utf-7", "één\n"),
        ("utf-16", "één\n"),
        ("cp037", "één\n"),
    ],
)
def test_text_is_right_whatever_the_encoding_keeps(tmp_path, encoding, line):
    packed = strz.compress((line * 2000).encode(encoding), block_size=1000, codec="store")
    (tmp_path / "x").write_bytes(packed)
    lines = strz.dask.read_text(tmp_path / "x", 3000, encoding=encoding).compute(scheduler="sync")
    assert lines == [line] * 2000


def test_a_compression_that_is_inferred_from_the_name_is_not_undone_twice(table):
    frame = dd.read_csv(f"strz::file://{table}", blocksize=None)
    assert len(frame.compute(scheduler="sync")) == ROWS
