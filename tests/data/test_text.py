import subprocess
import sys
from pathlib import Path

import pytest
from data.kit import file, refused

from nenkin.data.sources.text import read_text

JAPANESE = "## 第12条 仮想個人勘定\n給与 = 300_000 yen\n"


def text_of(data, encoding=None):
    return read_text(file(data).path, "a.plan", encoding)


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932", "euc_jp"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(codec, end):
    assert text_of(JAPANESE.replace("\n", end).encode(codec)) == JAPANESE


@pytest.mark.parametrize(
    ("text", "codec"),
    [
        *(
            (text, "cp1252")
            for text in ("Renée Müller", "Sébastien", "£300", "¥300", "the member’s pay", "Größe")
        ),
        *((text, "cp932") for text in ("1,男", "1,女", "ﾔﾏﾀﾞ ﾀﾛｳ", "髙橋①", "△1.2")),
        *((text, "euc_jp") for text in ("1,男", "1,女", "性別", "やまだ")),
    ],
)
def test_a_few_characters_tell_the_code_page(text, codec):
    assert text_of(text.encode(codec)) == text


def test_a_named_encoding_is_used_unless_the_file_has_a_mark():
    assert text_of("Иван".encode("cp1251"), "cp1251") == "Иван"
    assert text_of("①".encode("cp932"), "Shift-JIS") == "①"
    assert text_of("男".encode("utf-8-sig"), "cp932") == "男"


@pytest.mark.parametrize(
    ("data", "encoding"), [(b"\x81\x20\xff", None), (b"\xff", "utf-8"), (b"a", "zlib"), (b"a", "?")]
)
def test_bytes_that_are_not_in_the_encoding_are_refused(data, encoding):
    assert refused(text_of, data, encoding) == ["N502"]


@pytest.mark.parametrize("name", ["*.csv", "https://example.invalid/data.csv", ".", "a\0b"])
def test_a_path_is_one_file_and_never_a_pattern_or_an_address(name):
    file("a")
    assert refused(read_text, Path(name), name) == ["N501"]


def test_a_file_over_the_limit_is_refused():
    assert refused(read_text, file("abcd").path, "a.plan", most_bytes=3) == ["N503"]


def test_text_and_arrays_are_read_without_the_heavy_libraries():
    script = (
        "import sys, numpy, nenkin.data.sources.text, nenkin.data.series\n"
        "from nenkin.data.members import read_members\n"
        "from nenkin.data.spec import ColumnSpec\n"
        "from nenkin.graph.units import NUMBER\n"
        "read_members({'x': numpy.ones(3)}, [ColumnSpec('x', NUMBER)], [])\n"
        "print(sorted({'polars', 'fastexcel', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
