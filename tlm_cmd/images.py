"""Binary table images.

An image lists its fields by key and size ahead of their values. One written before a field
existed therefore still opens, and takes that field from the defaults. An added field is left out
while it holds its default, so that the tools of an earlier release still read the image.
"""

import zlib
from collections.abc import Mapping
from typing import TypeVar

from construct import Const, Int16ub, Int32ub, Struct

from tlm_cmd.declarations import Table
from tlm_cmd.fields import Field, FieldError
from tlm_cmd.layouts import CRC_32_BYTES, NAME, flat, has_crc_32, with_crc_32

FORMAT_VERSION = 1
MAX_IMAGE_BYTES = 32768

_MAGIC = b"SLTB"

# An image is the header, a directory entry for each field, the fields' values, and a CRC-32.
HEADER = Struct(magic=Const(_MAGIC), format=Int16ub, table=NAME, fields=Int16ub)
DIRECTORY_ENTRY = Struct(
    key=Int32ub,  # The CRC-32 of the field's name and `struct` code, as in `sun_angle_deg:d`.
    size=Int16ub,
)

_HEADER = flat(HEADER)
_DIRECTORY_ENTRY = flat(DIRECTORY_ENTRY)

AnyTable = TypeVar("AnyTable", bound=Table)

# Images by table name.
Images = Mapping[str, bytes]


class ImageError(ValueError):
    """The bytes are not a sound image of the table."""


def encode_image(table: Table, vacancies: bool = True) -> bytes:
    """Without its `vacancies`, it opens rightly on a spacecraft that has since gained parts."""
    return image_of(type(table), table.pack(), vacancies)


def image_of(kind: type[Table], values: bytes, vacancies: bool = True) -> bytes:
    """From the packed values, which are not checked."""
    directory, parts = [], []
    for key, field in kind.fields.items():
        part = values[kind.offsets[key] :][: field.size]
        may_omit = field.added or (field.vacant and not vacancies)
        if not (may_omit and part == kind.pack_field(key, field.default)):
            directory.append(_DIRECTORY_ENTRY.pack(_field_key(key, field), field.size))
            parts.append(part)
    header = _HEADER.pack(_MAGIC, FORMAT_VERSION, kind.table_name.encode(), len(directory))
    return with_crc_32(b"".join([header, *directory, *parts]))


def image_crc(image: bytes) -> int:
    return int.from_bytes(image[-CRC_32_BYTES:])


def image_name(image: bytes) -> str:
    """The name of the table in `image`, once its CRC and version have been checked."""
    if len(image) < _HEADER.size + CRC_32_BYTES or not image.startswith(_MAGIC):
        raise ImageError("not a table image")
    if len(image) > MAX_IMAGE_BYTES:
        raise ImageError(f"the image is over the limit of {MAX_IMAGE_BYTES} bytes")
    if not has_crc_32(image):
        raise ImageError("the image's CRC is wrong")
    _, version, name, _ = _HEADER.unpack_from(image)
    if version != FORMAT_VERSION:
        raise ImageError(f"the image has format {version}; this release reads {FORMAT_VERSION}")
    return str(name.rstrip(b"\0").decode(errors="replace"))


def decode_image(kind: type[AnyTable], image: bytes, defaults: Table | None = None) -> AnyTable:
    """The table in `image`, fully checked."""
    name = image_name(image)
    if name != kind.table_name:
        raise ImageError(f"the image holds table {name!r}, not '{kind.table_name}'")
    stored = _stored_fields(image)
    parts = []
    for key, field in kind.fields.items():
        part = stored.pop(_field_key(key, field), None)
        if part is None and field.added:
            part = kind.pack_field(key, field.default)
        if part is None:
            if defaults is None:
                raise ImageError(f"the image lacks {key}")
            part = kind.pack_field(key, getattr(defaults, key))
        if len(part) != field.size:
            raise ImageError(f"{key} has {len(part)} bytes in the image, not {field.size}")
        parts.append(part)
    if stored and not (defaults is not None and kind.has_rows):
        raise ImageError("the image has unknown fields: it is for another spacecraft or release")
    try:
        return kind.parse(kind.unpack_values(b"".join(parts)))
    except FieldError as error:
        raise ImageError(str(error)) from error


def _field_key(key: str, field: Field) -> int:
    return zlib.crc32(f"{key}:{field.code}".encode())


def _stored_fields(image: bytes) -> dict[int, bytes]:
    offset = _HEADER.size + _HEADER.unpack_from(image)[3] * _DIRECTORY_ENTRY.size
    end = len(image) - CRC_32_BYTES
    if offset > end:
        raise ImageError("the image's directory runs past its end")
    fields = {}
    for key, size in _DIRECTORY_ENTRY.iter_unpack(image[_HEADER.size : offset]):
        fields[key] = image[offset : offset + size]
        offset += size
    if offset != end:
        raise ImageError("the image's directory does not match its length")
    return fields
