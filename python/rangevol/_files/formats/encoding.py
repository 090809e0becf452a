"""Text in any encoding, as UTF-8."""

import codecs
import re

from rangevol._common.message import option
from rangevol._errors import DataError
from rangevol._files.layout import names

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "gb18030", "cp932", "cp949", "cp950"),
    *("euc_jp", "koi8_r", "cp866", "cp850", "mac_roman", "iso8859_2"),
)
_HEAD_BYTES = 16384
_LINES_TRIED = 30


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The text without byte-order marks, and the code page if nothing in the file confirms it."""
    encoding = encoding or _wide_encoding(data)
    guess = None
    if encoding:
        data = _recode(data, encoding)
    elif not data.isascii() and not _is_utf8(data):
        data, guess = _from_code_page(data)
    if b"\xef" in data:  # Files joined end to end have marks in the middle.
        data = data.replace(codecs.BOM_UTF8, b"")
    data = data.rstrip(b"\x00\x1a")
    if b"\x00" in data:
        raise DataError(
            "the file holds binary data: it is not text, Parquet, Feather or a workbook"
        )
    return data, guess


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of digits and commas give the width and the order away.
    head = data[:_HEAD_BYTES]
    zeros = [head[place::4].count(0) > len(head) / 8 for place in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise DataError(
            f"the text is not valid {encoding} ({error}): set " + option("encoding")
        ) from None


def _from_code_page(data: bytes) -> tuple[bytes, str | None]:
    """Take the code page in which most headings are known: statistics fail on files of digits."""
    head = data[:_HEAD_BYTES]

    wordy = [line for line in head.splitlines() if not line.isascii()][:_LINES_TRIED]

    def known_names(encoding: str) -> int:
        lines = b"\n".join(wordy).decode(encoding, errors="replace").split("\n")
        headings = {text for line in lines for text in (*re.split(r"[,;|\t]", line), *line.split())}
        return sum(names.is_known(text) for text in headings if not text.isascii())

    scores = {encoding: known_names(encoding) for encoding in ("utf-8", *_CODE_PAGES)}
    damaged = head.decode(errors="replace")
    is_mostly_utf8 = len(re.findall(r"[^\x00-\x7f]", damaged)) > 2 * damaged.count("\ufffd")
    usual = "utf-8" if is_mostly_utf8 else _CODE_PAGES[0]
    best = max(scores, key=lambda encoding: (scores[encoding], encoding == usual))
    # A stray byte in a remark does no harm, and one in a price or a date is reported there.
    text = data.decode(best, errors="replace")
    return text.encode(), None if scores[best] and "\ufffd" not in text else best
