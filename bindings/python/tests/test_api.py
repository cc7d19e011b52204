import array
import bz2
import io
import os
import pathlib
import pickle
import random
import subprocess
import sys
import warnings
import zlib

import pytest
import strz


def test_any_buffer_round_trips_with_any_options(text):
    for options in [
        {},
        {"max": True},
        {"extreme": True},
        {"codec": "lz77", "block_size": 5000},
        {"level": 1, "sorter": "dc3"},
    ]:
        assert strz.decompress(strz.compress(text[:300_000], **options), threads=3) == text[:300_000]
    for data in [b"", bytearray(b"abc"), array.array("i", range(99)), memoryview(text)[:999:2]]:
        assert strz.decompress(bytearray(strz.compress(data))) == bytes(data)


def test_bad_arguments_are_refused_before_a_file_is_touched(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    for options in [{"level": 10}, {"threads": -1}, {"codec": "zip"}, {"format": "bz2", "max": True}]:
        with pytest.raises(ValueError):
            strz.open(path, "wb", **options)
    with pytest.raises(TypeError, match="levle"):
        strz.open(path, "wb", levle=1)
    with pytest.raises(TypeError):
        strz.compress("text")
    with pytest.raises(FileExistsError):
        strz.open(path, "xb")
    with pytest.raises(ValueError, match="another format"):
        strz.open(path, "ab")
    assert path.read_bytes() == b"old"


def test_the_bytes_are_those_of_the_standard_module(text, tmp_path):
    for level in (1, 9):
        assert strz.bz2.compress(text, level) == bz2.compress(text, level)
    with strz.open(tmp_path / "a.bz2", "wb") as file:
        file.writelines(text.splitlines(keepends=True))
    assert (tmp_path / "a.bz2").read_bytes() == bz2.compress(text)


def test_cpythons_own_tests_pass_with_strz_bz2_in_the_place_of_bz2():
    subprocess.run([sys.executable, pathlib.Path(__file__).with_name("cpython_suite.py")], check=True)


def test_after_an_error_a_decompressor_raises_what_the_standard_one_does():
    decompressor = strz.bz2.BZ2Decompressor()
    with pytest.raises(OSError, match="Invalid data stream"):
        decompressor.decompress(b"BZh9" + bytes(20))
    assert not decompressor.needs_input
    with pytest.raises(ValueError, match="previous error"):
        decompressor.decompress(b"")


def test_a_file_that_cannot_seek_still_goes_forward(text, format):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    class Boaster(io.BytesIO):
        def seek(self, *arguments):
            raise ValueError("cannot seek after all")

    for kind in (Pipe, Boaster):
        with strz.open(kind(strz.compress(text, format=format, level=1))) as file:
            assert file.seek(len(text) - 20) == len(text) - 20
            assert file.read(9) == text[-20:][:9]
            with pytest.raises(ValueError, match="cannot seek"):
                file.seek(0)
                file.read(1)


def test_a_level_changes_nothing_about_a_preset(text):
    assert strz.compress(text[:300_000], max=True, level=1) == strz.compress(text[:300_000], max=True)


def test_text_append_and_file_objects(tmp_path, format):
    path = tmp_path / "a"
    with strz.open(path, "wt", encoding="utf-16", format=format) as file:
        file.write("één\n")
    with strz.open(path, "rt", encoding="utf-16") as file:
        assert list(file) == ["één\n"]
    with strz.open(path, "ab") as file:
        file.write(b"more")
    assert strz.listing(path).stream_count == 2

    target = io.BytesIO(b"prefix")
    target.seek(6)
    with strz.open(target, "wb", format=format) as file:
        file.write(b"data")
    target.seek(6)
    with strz.open(target) as file:
        assert (file.seek(0, io.SEEK_END), file.seek(1), file.read()) == (4, 1, b"ata")


def test_a_pipe_yields_what_was_flushed():
    read_end, write_end = os.pipe()
    with open(read_end, "rb") as source, open(write_end, "wb") as sink, strz.open(sink, "wb") as writer:
        writer.write(b"first\n")
        writer.flush_block()
        reader = strz.open(source)
        assert reader.readline() == b"first\n" and not reader.seekable()


@pytest.mark.parametrize("has_index", [False, True])
def test_seeks_agree_with_the_data(tmp_path, text, format, has_index):
    data, path, rng = text * 2 + bytes(7_000_000) + text, tmp_path / "a", random.Random(1)
    path.write_bytes(strz.compress(data, format=format, level=1))
    if has_index and format == "bz2":
        assert strz.save_index(path) == f"{path}.strzi"
    with warnings.catch_warnings(), strz.open(path) as file:
        warnings.simplefilter("error")
        for _ in range(30):
            start, size = rng.randrange(len(data)), rng.randrange(400_000)
            assert file.seek(start) == start and file.read(size) == data[start : start + size]
        assert file.seek(-5, io.SEEK_END) == len(data) - 5 and file.read() == data[-5:]
    assert sum(block.original_size for block in strz.listing(path).blocks) == len(data)


def test_a_stale_or_damaged_index_is_not_believed(tmp_path, text):
    path = tmp_path / "a.bz2"
    path.write_bytes(bz2.compress(text[::-1], 1))
    stale = strz.build_index(path)
    path.write_bytes(bz2.compress(text, 1))
    for index in [stale, strz.build_index(path)[:-1], b"junk"]:
        with pytest.warns(strz.DataWarning), strz.open(path, index=index) as file:
            file.seek(2_000_000)
            assert file.read(99) == text[2_000_000:2_000_099]


def test_bad_data_is_one_exception_that_names_the_place(text, format):
    packed = bytearray(strz.compress(text, format=format, level=1))
    block = strz.listing(io.BytesIO(packed)).blocks[3]
    packed[block.compressed_offset + 500] ^= 1
    for read in (lambda: strz.decompress(packed), lambda: strz.open(io.BytesIO(packed)).read()):
        with pytest.raises(OSError, match=f"block 3, at byte {block.compressed_offset}") as raised:
            read()
        error = pickle.loads(pickle.dumps(raised.value))
        assert (type(error), error.kind, error.block, error.offset) == (
            strz.Error,
            "damaged",
            3,
            block.compressed_offset,
        )

    saved = io.BytesIO()
    recovery = strz.recover(io.BytesIO(packed), saved)
    assert [loss.offset for loss in recovery.lost] == [block.original_offset]
    assert recovery.recovered_size == len(text) - block.original_size and saved.getvalue().endswith(
        text[-99:]
    )


def test_verifying_changes_no_byte(text):
    for options in [{}, {"format": "bz2"}, {"long": True}]:
        assert strz.compress(text, verify=True, **options) == strz.compress(text, **options)


def test_far_repeats_and_parity(text):
    intact = strz.compress(text * 3, long=True, parity=20)
    assert len(intact) < 1.5 * len(strz.compress(text)) and strz.decompress(intact) == text * 3
    assert (
        strz.compress(text, parity=True) == strz.compress(text, parity=5) != strz.compress(text, parity=False)
    )
    damaged, repaired = bytes([intact[0] ^ 1]) + intact[1:], io.BytesIO()
    assert strz.repair(io.BytesIO(damaged), repaired) == (range(1),) and repaired.getvalue() == intact
    with pytest.raises(strz.Error, match="parity"):
        strz.repair(io.BytesIO(intact[:999]), io.BytesIO())


def test_no_later_stream_is_dropped_in_silence():
    stream = bz2.compress(b"data")
    for read in [
        strz.decompress,
        strz.bz2.decompress,
        lambda data: strz.open(io.BytesIO(data)).read(),
        lambda data: strz.bz2.open(io.BytesIO(data)).read(),
        lambda data: strz.open(io.BytesIO(data)).seek(-1, io.SEEK_END),
        lambda data: strz.listing(io.BytesIO(data)),
        lambda data: strz.build_index(io.BytesIO(data)),
    ]:
        read(stream + b"junk")
        with pytest.raises(strz.Error, match="more compressed data follows"):
            read(stream + b"junk" + stream)
    with pytest.raises(OSError):
        strz.bz2.decompress(stream + stream[:12] + b"x" + stream[13:])


def test_the_output_can_be_limited(format):
    packed = strz.compress(bytes(10_000_000), format=format)
    for read in (
        lambda **o: strz.decompress(packed, **o),
        lambda **o: strz.open(io.BytesIO(packed), **o).read(),
    ):
        assert len(read(output_limit=10_000_000)) == 10_000_000
        with pytest.raises(strz.Error, match="exceeds the limit"):
            read(output_limit=9_999_999)


def test_an_exception_of_the_file_passes_through_and_reading_goes_on(text, format):
    class Flaky(io.BytesIO):
        calls = 0

        def read(self, size):
            self.calls += 1
            if self.calls % 5 == 0:
                raise ZeroDivisionError
            return super().read(size)

    file, pieces, failures = strz.open(Flaky(strz.compress(text, format=format, level=1))), [], 0
    while not pieces or pieces[-1]:
        try:
            pieces.append(file.read1())
        except ZeroDivisionError:
            failures += 1
    assert b"".join(pieces) == text and failures


def test_a_failed_write_leaves_no_stream_that_looks_complete(text):
    class Failing(io.BytesIO):
        def write(self, data):
            raise KeyboardInterrupt

    file = strz.open(Failing(), "wb", threads=1)
    with pytest.raises(KeyboardInterrupt):
        file.write(text)
    with pytest.raises(OSError, match="earlier write failed"):
        file.write(text)
    file.close()


def test_fields_make_a_table_smaller_and_show_in_its_listing():
    table = "".join(f"{n},{1_700_000_000 + 7 * n + n * n % 5},ok\n" for n in range(20_000)).encode()
    for options, has_fields in [
        ({"fields": True}, True),
        ({"max": True}, True),
        ({"max": True, "fields": False}, False),
    ]:
        packed = strz.compress(table, **options)
        assert strz.decompress(packed) == table
        assert [block.fields for block in strz.listing(io.BytesIO(packed)).blocks] == [has_fields]
    assert len(strz.compress(table)) < len(strz.compress(table, fields=False)) / 2
    with pytest.raises(ValueError, match="cannot hold fields"):
        strz.compress(table, fields=True, format="bz2")


def test_searchable_and_rsyncable_change_the_file_and_not_its_contents(text):
    plain = strz.compress(text, level=1)
    for option in ("searchable", "rsyncable"):
        packed = strz.compress(text, level=1, **{option: True})
        assert packed != plain and strz.decompress(packed) == text


def test_a_reference_is_taken_everywhere_and_never_replaced(tmp_path, text):
    old, path, new = tmp_path / "old", tmp_path / "new.strz", text[1000:] + b"one more line\n"
    old.write_bytes(text)
    with strz.open(path, "wb", reference=old) as file:
        file.write(new)
    assert path.stat().st_size < 1000
    assert strz.listing(path).references == ((len(text), zlib.crc32(text)),)
    (tmp_path / "old.bz2").write_bytes(strz.compress(text, format="bz2"))
    for reference in [old, str(old), bytes(old), tmp_path / "old.bz2"]:
        assert strz.compress(new, reference=reference) == path.read_bytes()
        assert strz.decompress(path.read_bytes(), reference=reference) == new
    with strz.open(path, reference=old) as file:
        file.seek(5000)
        assert file.read(9) == new[5000:5009]
    assert strz.decompress_file(path, tmp_path / "back", reference=old) == len(new)

    for wrong in [None, tmp_path / "back"]:
        with pytest.raises(strz.Error) as caught:
            strz.decompress(path.read_bytes(), reference=wrong)
        assert caught.value.kind == "wrong-reference"
    with pytest.raises(FileNotFoundError):
        strz.compress(new, reference=tmp_path / "lost")
    for harm in [
        lambda: strz.open(old, "wb", reference=old),
        lambda: strz.decompress_file(path, old, reference=old),
        lambda: strz.recover(path, old, reference=old),
    ]:
        with pytest.raises(ValueError, match="reference"):
            harm()
    assert old.read_bytes() == text
