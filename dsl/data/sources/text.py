"""The one place where files are opened and bytes become text."""

import codecs
import re
import stat
from pathlib import Path

from ...diagnostics import DataError, Diagnostic, suggestion
from .. import limits
from ..codes import DataCode

# UTF-32 comes first, since its mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENCODING_HINT = 'save the file as UTF-8, or for a data file name its encoding, as in `(encoding: "cp932")`'
_SAMPLE = 2**16


def read_text(path: Path, name: str, encoding: str | None = None, most_bytes: int = limits.TEXT_BYTES) -> str:
    """The text of a file, with "\\n" line ends and no byte-order mark."""
    return decode(read_bytes(path, name, most_bytes), name, encoding)[0]


def read_bytes(path: Path, name: str, most_bytes: int) -> bytes:
    hint = "split the file, or leave out what the plan does not use"
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise _fault(DataCode.UNREADABLE, f"this is {what}, not a file", name, "name a saved file")
        limits.within(status.st_size, most_bytes, "bytes in the file", name, hint)
        return path.read_bytes()
    except FileNotFoundError:
        raise _fault(DataCode.UNREADABLE, "there is no such file", name, _missing_hint(path, name)) from None
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", None) or error).lower()
        hint = "check the path and its permissions, and close the file in other programs"
        raise _fault(DataCode.UNREADABLE, f"cannot read the file: {reason}", name, hint) from None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text and the name of its encoding. A byte-order mark wins over `encoding`."""
    known = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(
        data
    )
    if known:
        text, known = _decode_as(data, name, known)
    elif b"\0" in data:
        raise _not_text(name)
    else:
        try:
            text, known = data.decode(), "utf-8"
        except UnicodeDecodeError as error:
            text, known = _decode_legacy(data, name, error.start)
    if "\0" in text:
        raise _not_text(name)
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, known


def as_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """As `decode`, but as UTF-8, and with no copy of a large file that is plain already."""
    body = data.removeprefix(codecs.BOM_UTF8)
    if encoding is None and body.isascii() and b"\0" not in body and not body.endswith(b"\x1a"):
        if b"\r" in body:
            body = body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return body, "utf-8"
    del body
    text, known = decode(data, name, encoding)
    return text.encode(errors="replace"), known


def _decode_as(data: bytes, name: str, encoding: str) -> tuple[str, str]:
    try:
        codec = codecs.lookup(encoding.lower().replace("windows-31j", "cp932")).name
        # Files said to be Shift-JIS come from Windows, with its extra characters.
        codec = "cp932" if codec == "shift_jis" else codec
        return data.decode(codec), codec
    except UnicodeDecodeError as error:
        message = f"the file is not valid {encoding}: it has the byte 0x{data[error.start]:02X}"
        raise _fault(DataCode.ENCODING, message, _line(data, name, error.start), _ENCODING_HINT) from None
    except (LookupError, ValueError):
        hint = 'the usual ones are "utf-8", "utf-16", "cp932", "euc-jp" and "cp1252"'
        raise _fault(DataCode.ENCODING, f"there is no encoding called `{encoding}`", name, hint) from None


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(data: bytes, name: str, first_bad: int) -> tuple[str, str]:
    """Most bytes are valid in several code pages, so the one that gives the likeliest text is taken."""
    start = data.rfind(b"\n", 0, first_bad) + 1
    start = max(start, first_bad - _SAMPLE // 2)
    scores = {
        codec: score(data[start : start + _SAMPLE].decode(codec, errors="ignore"))
        for codec, score in (("cp932", _japanese), ("euc_jp", _japanese), ("cp1252", _western))
    }
    for codec in sorted(scores, key=lambda codec: -scores[codec]):
        if scores[codec] >= 0.5:
            try:
                return data.decode(codec), codec
            except UnicodeDecodeError:
                continue
    message = "cannot tell the encoding: the file is not UTF-8, Shift-JIS, EUC-JP or Windows-1252 text"
    raise _fault(DataCode.ENCODING, message, _line(data, name, first_bad), _ENCODING_HINT)


def _japanese(text: str) -> float:
    scores = []
    for found in re.finditer(r"[^\x00-\x7f]", text):
        char, before = found[0], text[found.start() - 1 : found.start()]
        code = char.encode("cp932", errors="ignore")
        if "\uff66" <= char <= "\uff9f":  # Half-width kana are also what EUC-JP looks like in cp932.
            scores.append(0.6)
        elif len(code) == 2 and code[0] <= 0x98:  # Signs, kana and the common kanji.
            scores.append(0.55 if before.isascii() and before.islower() else 1.0)
        else:
            scores.append(0.5 if "\u4e00" <= char <= "\ufaff" and char.isalpha() else 0.0)
    return sum(scores) / max(len(scores), 1)


def _western(text: str) -> float:
    good = total = 0
    for found in re.finditer(r"[^\x00-\x7f]+", text):
        run, around = found[0], text[max(found.start() - 1, 0) : found.end() + 1]
        in_word = run.isalpha() and re.search("[A-Za-z]", around) is not None
        total += len(run)
        if len(run) <= 2 and (in_word or all(char in "\xa0£¥€§°±×÷·«»‘’“”–—…•‰©®½àé" for char in run)):
            good += len(run)
    return 0.95 * good / max(total, 1)


def _missing_hint(path: Path, name: str) -> str:
    if re.match(r"\w{2,}:/", name) or "*" in name:
        return "a path names one file on this computer, never an address or a pattern"
    try:
        close = suggestion(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        close = ""
    return close or "check the spelling; a path in a plan starts from the plan's folder"


def _line(data: bytes, name: str, offset: int) -> str:
    number = data.count(b"\n", 0, offset) + 1
    return f"{name}, line {number}"


def _not_text(name: str) -> DataError:
    return _fault(
        DataCode.DAMAGED, "the file is not text: it has zero bytes in it", name, "save it as UTF-8 text"
    )


def _fault(code: DataCode, message: str, place: str, hint: str) -> DataError:
    return DataError(Diagnostic(code, message, hint=hint, place=place))
