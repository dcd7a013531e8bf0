"""The arrays of a VTK XML file: as text, in base64 or raw, inline or appended, and compressed or not."""

import base64
import lzma
import re
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from gma_jax.errors import InputError
from gma_jax.fields.contents import Source

_INFLATERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}
_NUMBER_TYPE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")


class VtkFile:
    """Each array's size is checked against the limit before it is unpacked, and it cannot unpack to more."""

    def __init__(self, path: Path, source: Source) -> None:
        content, self._source = source.file(path).read_bytes(), source
        source.claim(len(content) // 2)
        self._appended, self._is_raw = memoryview(b""), False
        # Raw data is no XML.
        if appended := _APPENDED.search(content):
            self._appended, self._is_raw = memoryview(content)[appended.end() :], b"raw" in appended[1]
            content = content[: appended.start()] + b"</VTKFile>"
        self.root = fromstring(content)
        self._is_big_endian = self.root.get("byte_order") == "BigEndian"
        self._header = self._dtype(self.root.get("header_type", "UInt32"))

    def values(self, element: Element) -> np.ndarray:
        """(n, components)"""
        dtype, form = self._dtype(element.attrib["type"]), element.get("format", "ascii")
        # VTK may put an element with the array's range before or after the text.
        text = "".join([element.text or "", *(child.tail or "" for child in element)]).strip()
        element.text = None
        if form == "appended":
            values = np.frombuffer(self._unpacked(self._appended[int(element.attrib["offset"]) :], self._is_raw), dtype)
        elif not text:
            values = np.empty(0, dtype)
        elif form == "ascii":
            values = numbers_in(text, dtype.newbyteorder("="))
        else:
            values = np.frombuffer(self._unpacked(memoryview(b"".join(text.encode().split())), False), dtype)
        return values.astype(dtype.newbyteorder("="), copy=False).reshape(-1, width_of(element))

    def _dtype(self, name: str) -> np.dtype:
        if not _NUMBER_TYPE.fullmatch(name):
            raise ValueError(f"{name!r} is not a type of number")
        return np.dtype(name.lower()).newbyteorder(">" if self._is_big_endian else "<")

    def _unpacked(self, data: memoryview, is_raw: bool) -> bytearray:
        item, compressor = self._header.itemsize, self.root.get("compressor")
        first = int(np.frombuffer(_decoded(data, 0, item, is_raw), self._header)[0])
        if not compressor:
            self._source.claim(first)
            return bytearray(_decoded(data, item, first, is_raw))
        if compressor not in _INFLATERS:
            raise InputError(f"The data is packed by {compressor}, which is not supported. Save it with ZLib or LZMA.")
        self._source.claim(item * first)
        _, size, last, *packed = np.frombuffer(_decoded(data, 0, item * (3 + first), is_raw), self._header).tolist()
        sizes = [size] * (first - 1) + [last or size] * bool(first)
        self._source.claim(sum(sizes))
        body, start, unpacked = memoryview(_decoded(data, item * (3 + first), sum(packed), is_raw)), 0, bytearray()
        for length, size in zip(packed, sizes, strict=True):
            block = _INFLATERS[compressor]().decompress(body[start : start + length], size + 1)
            if len(block) != size:
                raise ValueError("compressed data has another size than its header says")
            unpacked += block
            start += length
        return unpacked


def holds_numbers(element: Element) -> bool:
    return bool(_NUMBER_TYPE.fullmatch(element.get("type", "")))


def width_of(element: Element) -> int:
    return int(element.get("NumberOfComponents") or 1)


def numbers_in(text: str, dtype: np.dtype) -> np.ndarray:
    """Numbers between blanks. Anything else is an error, where ``np.fromstring`` of older NumPy stops in silence."""
    lines = re.findall(r"\S[\s\S]{0,1000000}\S*", text)
    return np.concatenate([np.array(line.split(), dtype) for line in lines] or [np.empty(0, dtype)])


def _decoded(data: memoryview, skip: int, size: int, is_raw: bool) -> bytes:
    """``size`` bytes after a header of ``skip`` bytes, which base64 may have encoded with them or apart."""

    def characters(count: int) -> int:
        return -(-count // 3) * 4

    if is_raw:
        content = bytes(data[skip : skip + size])
    elif skip % 3 == 0 or data[characters(skip) - 1] == ord("="):
        content = base64.b64decode(data[characters(skip) : characters(skip) + characters(size)])[:size]
    else:
        content = base64.b64decode(data[: characters(skip + size)])[skip : skip + size]
    if len(content) < size:
        raise ValueError("an array is cut short")
    return content
