"""Data that a program has written is stored, or the program is told."""

import bz2
import io
import os
import signal
import subprocess
import sys
import threading

import pytest
import strz

OPENERS = ["strz.open", "strz.bz2.open"]


def run(script, *arguments):
    command = [sys.executable, "-c", f"import os, sys, strz\n{script}", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("opener", OPENERS)
@pytest.mark.parametrize("mode", ["wb", "wt"])
@pytest.mark.parametrize("holder", ["out = file", "out = [file]; out.append(out)", "os.kept = file"])
def test_a_writer_that_is_left_open_is_completed_at_exit(tmp_path, text, opener, mode, holder):
    (tmp_path / "in").write_bytes(text)
    script = f"""if True:
        data = open(sys.argv[1] + "/in", "r{mode[1]}").read()
        file = {opener}(sys.argv[1] + "/out.bz2", "{mode}")
        file.write(data[:-9]), file.write(data[-9:])
        {holder}
        del file
    """
    done = run(script, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert bz2.decompress((tmp_path / "out.bz2").read_bytes()) == text


@pytest.mark.parametrize("opener", OPENERS)
@pytest.mark.parametrize("call", ["'wb'); out.write(b'x')", "'wt'); out.write('x')"])
def test_a_writer_that_cannot_be_completed_at_exit_says_so(opener, call):
    assert "OSError" in run(f"out = {opener}('/dev/full', {call}").stderr


def test_finalizers_can_use_the_package_at_shutdown():
    script = """if True:
        import io
        class Last:
            def __del__(self, strz=strz, BytesIO=io.BytesIO, data=os.urandom(3_000_000), write=os.write):
                packed = strz.compress(data, sorter="dc3")
                try:
                    strz.decompress(packed[:-9])
                except strz.Error:
                    write(1, b"%d" % (strz.open(BytesIO(packed)).read() == data))
        last = Last()
    """
    done = run(script)
    assert (done.returncode, done.stdout, done.stderr) == (0, "1", "")


@pytest.mark.parametrize("work", ["strz.open(Slow(packed)).read()", "out.write(data)", "strz.compress(data)"])
def test_a_daemon_thread_at_work_does_not_spoil_the_exit(work):
    script = f"""if True:
        import io, threading, time
        class Slow(io.BytesIO):
            def read(self, size):
                time.sleep(0.002)
                return super().read(size)
            def write(self, data):
                time.sleep(0.02)
        class Lingering:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        data = os.urandom(2_000_000)
        packed, out, sys.lingering = strz.compress(data), strz.open(Slow(), "wb"), Lingering()
        def work():
            while True:
                {work}
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.2)
    """
    done = run(script)
    assert done.returncode == 0 and "panic" not in done.stderr.lower(), done.stderr


def test_closing_keeps_all_that_other_threads_have_written(format):
    sink, accepted, has_begun = io.BytesIO(), [], threading.Barrier(4)
    file = strz.open(sink, "wb", format=format, level=1)

    def work(size):
        accepted.append(file.write(bytes(size)))
        has_begun.wait()
        with pytest.raises(ValueError, match="closed"):
            while True:
                accepted.append(file.write(os.urandom(size)))

    threads = [threading.Thread(target=work, args=[size]) for size in (10, 100_000, 3_000_000)]
    for thread in threads:
        thread.start()
    has_begun.wait()
    file.close()
    stream = sink.getvalue()
    for thread in threads:
        thread.join()
    assert len(strz.decompress(stream)) == sum(accepted)


def test_a_signal_handler_can_write_and_close_during_a_write(tmp_path, text, alarm):
    file, data = strz.open(tmp_path / "a", "wb", threads=1), text * 20

    def finish(*_):
        file.write(b"stopped")
        file.close()

    with alarm(finish, 0.05):
        assert file.write(data) == len(data)
        assert file.closed
    assert strz.decompress((tmp_path / "a").read_bytes()) == data + b"stopped"


def test_a_file_object_that_calls_back_gets_an_error_and_no_deadlock(text):
    class Meddling(io.BytesIO):
        def write(self, data):
            assert file.tell() == len(text)
            with pytest.raises(RuntimeError, match="reentrant"):
                file.close()
            return super().write(data)

    sink = Meddling()
    with strz.open(sink, "wb") as file:
        file.write(text)
        file.flush_block()
        sink.write = io.BytesIO.write.__get__(sink)
    assert strz.decompress(sink.getvalue()) == text


def test_ctrl_c_between_small_writes_costs_no_data(text, alarm):
    sink = io.BytesIO()
    with (
        pytest.raises(KeyboardInterrupt),
        strz.open(sink, "wb") as file,
        alarm(signal.default_int_handler, 0.1),
    ):
        try:
            while True:
                file.write(text[:100_000])
        finally:
            written = file.tell()
    assert strz.decompress(sink.getvalue()) == text[:100_000] * (written // 100_000)


@pytest.mark.parametrize("opener", [strz.open, strz.bz2.open])
def test_a_forked_child_cannot_write_even_a_little(tmp_path, opener):
    with opener(tmp_path / "a", "wb") as file:
        file.write(b"parent")
        if (child := os.fork()) == 0:
            try:
                file.write(b"child")
            except OSError:
                os._exit(0)
            os._exit(1)
        assert os.waitpid(child, 0)[1] == 0
    assert strz.open(tmp_path / "a").read() == b"parent"


def test_a_file_object_is_appended_to_in_its_own_format(tmp_path, format):
    first, path = strz.compress(b"one", format=format), tmp_path / "log"
    for open_raw in (lambda: open(path, "ab"), lambda: open(os.open(path, os.O_WRONLY | os.O_APPEND), "ab")):
        path.write_bytes(first)
        with open_raw() as raw, strz.open(raw, "ab") as file:
            file.write(b"two")
        assert strz.decompress(path.read_bytes(), format=format) == b"onetwo"
    memory = io.BytesIO()
    memory.write(first)
    with pytest.raises(ValueError, match="another format"):
        strz.open(memory, "ab", format={"strz": "bz2", "bz2": "strz"}[format])
    with open(tmp_path / "new.bz2", "wb") as raw, strz.open(raw, "wb") as file:
        file.write(b"new")
    assert bz2.decompress((tmp_path / "new.bz2").read_bytes()) == b"new"


@pytest.mark.parametrize("options", [{"format": "bz2"}, {}, {"long": True}])
def test_a_buffer_that_changes_still_gives_a_valid_stream(options):
    buffer, is_done = bytearray(400_000), threading.Event()

    def change():
        with open("/dev/urandom", "rb", buffering=0) as noise, open("/dev/zero", "rb", buffering=0) as zeros:
            while not is_done.is_set():
                noise.readinto(buffer)
                zeros.readinto(buffer)

    thread = threading.Thread(target=change)
    thread.start()
    try:
        streams = [strz.compress(buffer, level=1, **options) for _ in range(40)]
    finally:
        is_done.set()
        thread.join()
    assert {len(strz.decompress(stream)) for stream in streams} == {len(buffer)}
