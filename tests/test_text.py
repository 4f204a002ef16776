import gzip
import os

import pytest

from tracker import text as text_module
from tracker.errors import InputError
from tracker.text import read_text

TEXT = "# Tønder, 55° north\nlatitude_deg = 54.9\n"


def read(path, max_bytes=1000):
    return read_text(path, max_bytes=max_bytes, what="config file")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_gives_the_same_text(tmp_path, encoding, mark, newline):
    text = TEXT + "# 屋根の太陽光\n"
    (tmp_path / "f").write_bytes((mark + text.replace("\n", newline)).encode(encoding))
    assert read(tmp_path / "f") == text


@pytest.mark.parametrize("text", [TEXT, ""])
def test_a_legacy_code_page(tmp_path, text):
    (tmp_path / "f").write_bytes(text.encode("cp1252"))
    assert read(tmp_path / "f") == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(TEXT.encode(), mtime=0), "unpack it"),
        (TEXT.encode() + bytes(500), "binary data on line 3"),
        (TEXT.encode("utf-16")[:-1], "cut short"),
        (b"x" * 1001, "limit of 1,000 bytes"),
    ],
)
def test_bad_content_names_the_file_and_the_cause(tmp_path, data, cause):
    (tmp_path / "site.toml").write_bytes(data)
    with pytest.raises(InputError, match=rf"config file .*site\.toml .*{cause}"):
        read(tmp_path / "site.toml")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none", "does not exist"), ("", "directory"), ("x" * 300, "cannot be read")],
)
def test_bad_paths(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


def test_a_file_at_the_limit_is_read(tmp_path):
    (tmp_path / "f").write_bytes(b"x" * 1000)
    assert len(read(tmp_path / "f")) == 1000


def test_a_pipe_is_read_no_further_than_the_limit():
    source, sink = os.pipe()
    with os.fdopen(source, "rb", buffering=0) as rest, os.fdopen(sink, "wb", buffering=0) as feed:
        feed.write(b"x" * 1500)
        with pytest.raises(InputError, match="limit"):
            read(f"/dev/fd/{source}")
        feed.close()
        assert len(rest.read()) == 499


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_blocks_never_split_a_line_or_a_character(tmp_path, monkeypatch, encoding, newline):
    monkeypatch.setattr(text_module, "_CHUNK_BYTES", 7)
    (tmp_path / "f").write_bytes((TEXT * 200).replace("\n", newline).encode(encoding))
    blocks = [block for block in text_module.read_blocks(tmp_path / "f", max_bytes=10**5) if block]
    assert len(blocks) > 100
    assert all(block.endswith("\n") for block in blocks)
    assert "".join(blocks) == TEXT * 200
