"""What works with the standard bz2 module works with this package, and reading gives no wrong bytes."""

import bz2
import contextlib
import gc
import io
import os
import signal
import threading
import time
import weakref
from pathlib import Path

import fsspec
import numpy
import pytest
import strz


@pytest.fixture(params=[strz.open, strz.bz2.open], ids=["strz", "strz.bz2"])
def opener(request):
    return request.param


def workers():
    statuses = []
    for task in Path("/proc/self/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            statuses.append(Path(task, "status").read_text())
    return [status for status in statuses if status.startswith("Name:\tstrz-")]


def test_numpy_reads_the_contents_and_takes_any_array(tmp_path, opener):
    saved, path = numpy.random.default_rng(1).integers(0, 256, 5000, dtype="u1"), tmp_path / "a.npy.bz2"
    with opener(path, "wb") as file:
        numpy.save(file, saved)
    for file in (opener(path), strz.open_part(path, 0, None), fsspec.open(f"strz::{path}").open()):
        assert numpy.array_equal(numpy.lib.format.read_array(file), saved)

    dates, sink = numpy.arange(5).astype("datetime64[s]"), io.BytesIO()
    with opener(sink, "wb") as file:
        assert file.write(dates) == 40
    read = numpy.zeros_like(dates)
    assert opener(io.BytesIO(sink.getvalue())).readinto(read) == 40 and numpy.array_equal(read, dates)
    assert strz.bz2.compress(dates) == bz2.compress(dates)


@pytest.mark.parametrize("size", [-1, 3_000_000, 70_000])
def test_a_read_that_ctrl_c_interrupts_takes_nothing(text, opener, alarm, size):
    data, pieces, interruptions = text * 8, [], 0
    file = opener(io.BytesIO(strz.bz2.compress(data)))

    def interrupt(_, frame):
        nonlocal interruptions
        # Once a call has returned, what becomes of its result is up to the caller.
        if frame.f_code.co_name in ("read_at", "_read") or (
            frame.f_code.co_name == "_run" and file.tell() == start
        ):
            interruptions += 1
            raise KeyboardInterrupt

    start = 0
    with alarm(interrupt, 0.003, 0.003):
        while not pieces or pieces[-1]:
            try:
                pieces.append(file.read(size))
                start += len(pieces[-1])
            except KeyboardInterrupt:
                assert file.tell() == start
    assert b"".join(pieces) == data and interruptions > 0


class Flaky(io.BytesIO):
    calls = 0

    def read(self, size):
        self.calls += 1
        if self.calls % 7 == 0:
            raise TimeoutError
        return super().read(size)


def test_a_timeout_costs_no_line_and_in_text_mode_ends_the_reading(text, opener):
    data = text.replace(b"\n", b" ", 50_000)
    packed, lines = bz2.compress(data, 1), []
    file = opener(Flaky(packed))
    while not lines or lines[-1]:
        try:
            lines.append(file.readline())
        except TimeoutError:
            assert file.tell() == sum(map(len, lines))
    assert b"".join(lines) == data

    file = opener(Flaky(packed), "rt")
    with pytest.raises(TimeoutError):
        file.readlines()
    with pytest.raises(OSError, match="interrupted"):
        file.readline()


def test_a_signal_handler_can_look_at_what_is_in_use(text, alarm):
    packed, seen = strz.bz2.compress(text) * 12, []
    file, decompressor = strz.bz2.open(io.BytesIO(packed)), strz.bz2.BZ2Decompressor()
    whole = strz.bz2.compress(text * 12)
    with alarm(
        lambda *_: seen.append((file.tell(), decompressor.eof, decompressor.needs_input)), 0.002, 0.002
    ):
        assert file.read() == decompressor.decompress(whole) == text * 12
    assert seen


def test_workers_take_no_signal_and_end_when_they_idle(text):
    def workers_after_writing():
        # On a busy machine they may not have started yet, or have ended already.
        for _ in range(200):
            file.write(text)
            if found := workers():
                return found
        return []

    file = strz.open(io.BytesIO(), "wb", level=1, threads=2)
    with file:
        masks = [int(status.split("SigBlk:")[1].split()[0], 16) for status in workers_after_writing()]
        blockable = signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}
        assert masks and all(mask >> (number - 1) & 1 for mask in masks for number in blockable)
        assert signal.pthread_sigmask(signal.SIG_BLOCK, []) == set()
        for _ in range(6000):
            if not workers():
                break
            time.sleep(0.01)
        assert not workers()
        assert workers_after_writing()


def test_a_reader_takes_one_descriptor_and_gives_it_back(tmp_path, opener):
    (tmp_path / "a").write_bytes(bz2.compress(b"data"))
    gc.collect()
    before = len(os.listdir("/proc/self/fd"))
    with opener(tmp_path / "a") as file:
        assert len(os.listdir("/proc/self/fd")) == before + 1 and file.name == str(tmp_path / "a")
        if isinstance(file, strz.bz2.BZ2File):
            assert os.path.samestat(os.fstat(file.fileno()), os.stat(tmp_path / "a"))
        else:
            with pytest.raises(io.UnsupportedOperation):
                file.fileno()
    assert len(os.listdir("/proc/self/fd")) == before


class OnlyRead:
    def __init__(self, data):
        self._inner = io.BytesIO(data)

    def read(self, size):
        return self._inner.read(size)


class Unsure(OnlyRead):
    def seekable(self):
        raise AttributeError("no such thing")


class Boasting(OnlyRead):
    def seekable(self):
        return True

    def seek(self, *_):
        raise OSError("it cannot, after all")


class WithoutRead1(OnlyRead, io.BufferedIOBase):
    pass


class Generous(OnlyRead):
    def read(self, size):
        return bytearray(super().read(3 * size))


class Decrypting(OnlyRead):
    """Every method but `read` is that of the file under it."""

    def __init__(self, data):
        super().__init__(bytes(byte ^ 1 for byte in data))
        self.read1 = self._inner.read1

    def read(self, size):
        return bytes(byte ^ 1 for byte in super().read(size))


@pytest.mark.parametrize("kind", [OnlyRead, Unsure, Boasting, WithoutRead1, Generous, Decrypting])
def test_a_file_object_needs_only_read(text, opener, kind):
    packed = bz2.compress(text[:500_000], 1)
    assert opener(kind(packed)).read() == bz2.open(kind(packed)).read() == text[:500_000]


def test_a_file_that_grows_can_be_read_on(tmp_path, text):
    packed, path = bz2.compress(text, 1), tmp_path / "a"
    path.write_bytes(packed[:400_000])
    with strz.bz2.open(path) as file, open(path, "ab", buffering=0) as growing:
        lines = []
        with pytest.raises(EOFError):
            lines.extend(file)
        growing.write(packed[400_000:])
        assert b"".join(lines) + file.read() == text


@pytest.mark.parametrize("mode", ["rb", "wb"])
def test_a_file_in_a_reference_cycle_is_collected(opener, mode):
    holder = type("Holder", (io.BytesIO,), {"close": lambda _: None})(bz2.compress(b"data"))
    holder.file = opener(holder, mode)
    is_alive = weakref.ref(holder)
    del holder
    gc.collect()
    assert is_alive() is None


def test_a_file_is_its_own_iterator_and_uses_the_readline_of_a_subclass():
    class Shouting(strz.bz2.BZ2File):
        def readline(self, size=-1):
            return super().readline(size).upper()

    file = Shouting(io.BytesIO(bz2.compress(b"a\nb")))
    assert iter(file) is file and list(file) == [b"A\n", b"B"]


def test_damage_has_the_standard_modules_words():
    for decompress in (strz.bz2.decompress, strz.bz2.BZ2Decompressor().decompress):
        with pytest.raises(OSError, match="Invalid data stream"):
            decompress(b"no such format")


def test_a_file_spliced_from_two_versions_fails_however_it_is_read_whole():
    old, new = (strz.compress(letter * 5000, codec="store", block_size=1000) for letter in (b"a", b"b"))
    cut = strz.listing(io.BytesIO(old)).blocks[2].compressed_offset
    for open_it in (strz.open, lambda file: strz.open_part(file, 0, None)):
        file = open_it(io.BytesIO(new[:cut] + old[cut:]))
        with pytest.raises(strz.Error, match="end record"):
            if file.seekable():
                file.seek(0, io.SEEK_END)
                file.seek(0)
            file.read()


def test_a_thread_with_the_smallest_stack_can_compress():
    data, results = b"GET /health 200 OK\n" * 100_000, []

    def work():
        for options in ({"format": "bz2"}, {"max": True}, {"sorter": "dc3", "parity": True}):
            results.append(strz.decompress(strz.compress(data, threads=1, **options), threads=1) == data)

    before = threading.stack_size(64 << 10)
    try:
        thread = threading.Thread(target=work)
        thread.start()
    finally:
        threading.stack_size(before)
    thread.join()
    assert results == [True] * 3
