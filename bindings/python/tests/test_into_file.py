import io
import os

import pytest
import strz


def test_paths_and_file_objects_give_the_same_bytes(tmp_path, text, format):
    packed, output = tmp_path / "in", tmp_path / "out"
    packed.write_bytes(strz.compress(text, format=format, level=1))
    for source in [packed, io.BytesIO(packed.read_bytes())]:
        output.write_bytes(b"old" * len(text))
        assert strz.decompress_file(source, output, threads=3) == len(text)
        assert output.read_bytes() == text
    with open(output, "ab") as appending:
        strz.decompress_file(packed, appending)
    assert output.read_bytes() == text * 2
    assert strz.decompress_file(packed, os.devnull) == len(text)


def test_a_failure_leaves_the_old_output(tmp_path, text, format):
    packed, output = tmp_path / "in", tmp_path / "out"
    intact = strz.compress(text, format=format, level=1)
    output.write_bytes(b"old")
    for data, options, kind in [
        (intact[:-9], {}, "truncated"),
        (intact + b"junk" + intact, {}, "damaged"),
        (intact, {"output_limit": len(text) - 1}, "output-limit"),
    ]:
        packed.write_bytes(data)
        with pytest.raises(strz.Error) as raised:
            strz.decompress_file(packed, output, **options)
        assert (raised.value.kind, output.read_bytes(), len(os.listdir(tmp_path))) == (kind, b"old", 2)
    with pytest.raises(ValueError, match="same file"):
        strz.decompress_file(packed, packed)
