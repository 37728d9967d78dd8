"""Says what a port's bytes are, when they are sound and yet not what its driver reads."""

import re
from collections.abc import Callable

import crcmod

from hal.serial import nsp, stim300, vn100

# The search tries every length at every start, so it looks at no more than this.
MAX_BYTES = 2048

_STIM_SHORTEST, _STIM_LONGEST = 8, 64
_STIM_LOWEST_IDENTIFIER = 0x90
_STIM210_BYTES = 12
# A CRC of 8 bits passes by chance, so at least this many must.
_STIM210_LEAST = 4
_stim210_crc: Callable[[bytes], int] = crcmod.mkCrcFun(0x107, 0xFF, rev=False, xorOut=0)
_SENTENCE = re.compile(rb"\$(VN[A-Z]{3}[ -)+-~]{0,256})\*[0-9A-F]{2}\r\n")
_TEXT = re.compile(rb"[ -~\t\r\n]{8,}")
_SHOWN_CHARACTERS = 40


def what_came(data: bytes) -> str:
    """Empty for noise or silence."""
    data = data[:MAX_BYTES]
    kinds = (_nsp_replies, _stim300, _stim210, _vn100_packets, _vn100_sentences, _text)
    return next(filter(None, (recognise(data) for recognise in kinds)), "")


def _nsp_replies(data: bytes) -> str:
    sources = {each.source for each in nsp.Deframer().feed(data)} - {nsp.HOST}
    return f"NSP frames from 0x{min(sources):02X}" if sources else ""


def _stim300(data: bytes) -> str:
    for at, identifier in enumerate(data[: 4 * _STIM_LONGEST]):
        sizes = range(_STIM_SHORTEST, min(_STIM_LONGEST, len(data) - at) + 1)
        for size in sizes if identifier >= _STIM_LOWEST_IDENTIFIER else ():
            if stim300.is_sound(data[at : at + size]):
                return f"STIM300 datagrams 0x{identifier:02X} of {size} bytes"
    return ""


def _stim210(data: bytes) -> str:
    size, run = _STIM210_BYTES, 0
    for found in re.finditer(b"(?=(\x90.{%d}))" % (size - 1), data, re.DOTALL):
        run += _stim210_crc(found[1]) == 0
    # Line ends may part the datagrams, so they need only fill half of what came.
    if run >= _STIM210_LEAST and 2 * run * size >= len(data):
        return f"STIM210 datagrams 0x90 of {size} bytes"
    return ""


def _vn100_packets(data: bytes) -> str:
    """A packet's length is not in it, so it is taken to run until its head comes again."""
    for start in (at for at, byte in enumerate(data) if byte == vn100.SYNC):
        head = data[start : start + vn100.HEAD.size]
        end = data.find(head, start + vn100.HEAD.size + vn100.CRC_BYTES)
        if end > 0 and vn100.is_sound(data[start:end]):
            _, groups, fields = vn100.HEAD.unpack(head)
            return f"VN-100 packets of groups 0x{groups:02X} and fields 0x{fields:04X}"
    return ""


def _vn100_sentences(data: bytes) -> str:
    bodies = [found[1].decode() for found in _SENTENCE.finditer(data)]
    names = {"$" + body[:5] for body in bodies if vn100.sentence(body) in data}
    return f"VN-100 text ({', '.join(sorted(names))})" if names else ""


def _text(data: bytes) -> str:
    return f"text, {data[:_SHOWN_CHARACTERS].decode()!r}" if _TEXT.fullmatch(data) else ""
