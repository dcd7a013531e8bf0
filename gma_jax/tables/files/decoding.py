"""From a file's bytes to its text, whatever program saved it."""

import codecs
import re
from contextlib import suppress

from gma_jax.errors import InputError
from gma_jax.files import PathLike

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\x89HDF": "an HDF5 file",
    b"\x1f\x8b": "a compressed file",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF-": "a PDF document",
    b"MATLAB 5.0 MAT": "a MATLAB data file",
    b"MATLAB 7.3 MAT": "a MATLAB data file",
    b"{\\rtf": "a rich text document",
}
_CODE_PAGES = ("cp1252", "cp1253", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp437", "mac_roman")
_TELLING_TEXT = re.compile(r"(?<![^\W\d])σ[ _]?[123xyz]|[МкГ]Па|mm²")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 65_536


def decode(content: bytes, path: PathLike) -> str:
    """The text of a table, without byte-order marks. Other kinds of file are refused."""
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}, which cannot be read. Save the table as CSV or as plain .xlsx.")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is cut short or is not text. Save the table again as CSV or .xlsx.") from None
        content = content.removeprefix(codecs.BOM_UTF8)
        text = content.decode(_code_page(content[:_SAMPLE_BYTES]), errors="replace")
    with suppress(UnicodeError):
        # Undoes a spreadsheet's opening UTF-8 as Windows-1252 and saving the result.
        text = text.encode("cp1252").decode("utf-8")
    # Loggers pad with NUL, and DOS programs end on Ctrl-Z.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "").replace("\u200b", "")
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"{path} holds binary data, not a table. Save the table as CSV or .xlsx.")
    if re.match(r"\s*(<[?!]|<html|<table|[{\[]\s*[\"{\[])", text[:200], re.IGNORECASE):
        raise InputError(f"{path} holds HTML, XML or JSON, not a plain table. Save the table as CSV or .xlsx.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
    even, odd = content[0:1000:2], content[1:1000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _code_page(sample: bytes) -> str:
    """Digits are the same in all code pages, so the choice only affects names and labels."""
    as_utf8 = sample.decode("utf-8", errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
        return "utf-8"  # With a stray byte.
    # A table has too few letters for statistics, but a sigma or a unit in its header settles the matter.
    for code_page in _CODE_PAGES:
        if _TELLING_TEXT.search(sample.decode(code_page, errors="replace")):
            return code_page
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        match = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
        if match is not None:
            return match.encoding
    return "cp1252"
