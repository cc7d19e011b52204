import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import strz


def test_other_threads_run_during_a_call(text):
    done, turns = threading.Event(), 0
    interval = sys.getswitchinterval()
    # With the interval this long, the thread that has the GIL gives it up only of its own accord.
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=lambda: (strz.compress(text * 8, threads=1), done.set()))
        worker.start()
        while not done.wait(0.001):
            turns += 1
    finally:
        sys.setswitchinterval(interval)
    assert turns > 1


def test_threads_may_share_a_file(tmp_path, format):
    with strz.open(tmp_path / "a", "wb", format=format) as file, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: file.write(b"%07d\n" % n * 900), range(400)))
    with strz.open(tmp_path / "a") as file, ThreadPoolExecutor(4) as pool:
        pieces = list(pool.map(lambda _: file.read(7200), range(400)))
    assert sorted(pieces) == [b"%07d\n" % n * 900 for n in range(400)]


@pytest.mark.parametrize(
    "call",
    [
        "strz.compress(noise * 1000, codec='bwt', sorter='dc3', threads=1)",
        "strz.bz2.decompress(strz.bz2.compress(bytes(45_000_000)) * 60)",
        "strz.build_index(io.BytesIO(strz.bz2.compress(noise) * 3000), threads=1)",
    ],
)
def test_ctrl_c_interrupts_a_long_call(call):
    # The handler sees whether the call is still running, since then the line after it has not run.
    script = f"""if True:
        import io, os, signal, sys, strz
        noise = os.urandom(200_000)
        native_calls = []
        def note(frame, event, function):
            name = getattr(function, "__name__", "")
            if name in ("finish", "decompress", "build_index") and event.startswith("c_"):
                native_calls.append(event)
        def interrupt(*_):
            if native_calls[-1:] == ["c_call"] and sys._getframe(1).f_code.co_name != "note":
                raise KeyboardInterrupt
        signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, 0.4, 0.1)
        sys.setprofile(note)
        try:
            {call}
        except KeyboardInterrupt:
            signal.setitimer(signal.ITIMER_REAL, 0)
            sys.exit("c_exception" not in native_calls)
        sys.exit("the call was not interrupted")
    """
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_a_forked_child_neither_hangs_nor_disturbs_its_parent(tmp_path, text, format):
    (tmp_path / "in").write_bytes(strz.compress(text, format=format, level=1))
    with (
        strz.open(tmp_path / "in", threads=3) as reader,
        strz.open(tmp_path / "out", "wb", threads=3) as writer,
    ):
        start = reader.read(10)
        writer.write(text)
        child = os.fork()
        if child == 0:
            status = 1
            try:
                signal.alarm(60)
                writer.close()
                try:
                    assert reader.read() == text[10:]
                except OSError as error:
                    assert "forked" in str(error)
                status = int(strz.decompress(strz.compress(text)) != text)
            finally:
                os._exit(status)
        assert os.waitpid(child, 0)[1] == 0
        assert start + reader.read() == text
    assert strz.decompress((tmp_path / "out").read_bytes()) == text


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing_carries_results_and_errors(text, method):
    packed = strz.compress(text)
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map(strz.decompress, [packed] * 3) == [text] * 3
        with pytest.raises(strz.Error) as raised:
            pool.apply(strz.decompress, [packed[:-30]])
    assert raised.value.kind == "truncated"
