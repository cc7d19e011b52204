"""Outputs that are given by path follow the rules of the command."""

import bz2
import os
import stat
import struct
import subprocess
import sys

import pytest
import strz

CALLS = [strz.decompress_file, strz.recover, strz.repair]


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@pytest.fixture
def packed(tmp_path):
    (tmp_path / "in").write_bytes(strz.compress(b"data\n", parity=True))
    (tmp_path / "in").chmod(0o644)
    return tmp_path / "in"


@pytest.mark.parametrize("call", CALLS)
def test_the_input_and_a_replaced_file_limit_the_mode(packed, tmp_path, call):
    call(packed, tmp_path / "open")
    (tmp_path / "replaced").touch(0o600)
    call(packed, tmp_path / "replaced")
    packed.chmod(0o640)
    call(packed, tmp_path / "new")
    packed.chmod(0o600)
    with open(packed, "rb") as file:
        call(file, tmp_path / "of an object")
    modes = [mode_of(tmp_path / name) for name in ["open", "replaced", "new", "of an object"]]
    assert modes == [0o644, 0o600, 0o640, 0o600]


def test_a_list_that_shuts_one_user_out_is_kept_or_shuts_out_all(packed, tmp_path):
    entries = [(1, 6, -1), (2, 0, 7000), (4, 4, -1), (16, 4, -1), (32, 4, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    (tmp_path / "replaced").touch()
    os.setxattr(tmp_path / "replaced", "system.posix_acl_access", acl)
    strz.decompress_file(packed, tmp_path / "replaced")
    assert mode_of(tmp_path / "replaced") == 0o600
    os.setxattr(packed, "system.posix_acl_access", acl)
    strz.decompress_file(packed, tmp_path / "new")
    assert os.getxattr(tmp_path / "new", "system.posix_acl_access") == acl


def test_an_index_is_as_private_as_its_file_and_goes_into_no_fifo(tmp_path):
    path = tmp_path / "a.bz2"
    path.write_bytes(bz2.compress(b"data"))
    path.chmod(0o600)
    assert mode_of(strz.save_index(path)) == 0o600
    os.remove(f"{path}.strzi")
    os.mkfifo(f"{path}.strzi")
    with pytest.raises(FileExistsError):
        strz.save_index(path)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"])
def test_a_descriptor_is_written_through(packed, tmp_path, name):
    (tmp_path / "log").write_text("before\n")
    with open(tmp_path / "log", "a") as log:
        code = f"import strz; strz.decompress_file({str(packed)!r}, {name!r}); print('after')"
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "before\ndata\nafter\n"


def test_nothing_is_replaced_if_the_disk_fails(packed, tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail)
    (tmp_path / "old").write_text("old")
    with pytest.raises(OSError, match="Input/output"):
        strz.decompress_file(packed, tmp_path / "old")
    assert (tmp_path / "old").read_text() == "old" and len(os.listdir(tmp_path)) == 2


@pytest.mark.parametrize(("mode", "line"), [("wb", b"line\n"), ("wt", "line\n")])
def test_a_flush_makes_strz_readable_and_leaves_bz2_alone(tmp_path, mode, line):
    with strz.open(tmp_path / "a.strz", mode) as ours, strz.open(tmp_path / "a.bz2", mode) as theirs:
        for file in [ours, theirs, ours, theirs]:
            file.write(line)
            file.flush()
        with strz.open(tmp_path / "a.strz") as reader:
            assert reader.read(10) == b"line\nline\n"
    assert (tmp_path / "a.bz2").read_bytes() == bz2.compress(b"line\nline\n")


def test_the_name_of_another_format_needs_a_format(tmp_path):
    with pytest.raises(ValueError, match="does not write"):
        strz.open(tmp_path / "a.gz", "wb")
    assert os.listdir(tmp_path) == []
    strz.open(tmp_path / "a.gz", "wb", format="strz").close()
