"""Unpacking an Office file into the parts of its zip archive, and packing them again."""

import io
import zipfile

Parts = dict[str, bytes]


def unpack(content: bytes) -> Parts:
    """Unzip an Office file, and return its parts by name in their original order."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(parts: Parts) -> bytes:
    """Zip the parts with no timestamps, so that the same parts always give the same file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            # OpenDocument wants its first part readable without unpacking.
            compression = zipfile.ZIP_STORED if name == "mimetype" else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return buffer.getvalue()
