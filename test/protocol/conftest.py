"""Frames built without the product's encoder or checksums."""

import struct
import zlib
from functools import reduce
from operator import xor
from pathlib import Path

import pytest

from bynav_driver.protocol import Decoder

HERE = Path(__file__).parent


class Wire:
    HEAD = "COM1,0,50.0,FINESTEERING,2438,36376.000,00000000,0000,784"
    examples = (HERE / "examples.asc").read_bytes()
    answers = (HERE / "answers.txt").read_bytes()

    @staticmethod
    def crc(data):
        return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF

    def ascii(self, name, body, head=HEAD):
        content = f"{name},{head};{body}".encode()
        return b"#%b*%08x\r\n" % (content, self.crc(content))

    @staticmethod
    def nmea(content):
        return f"${content}*{reduce(xor, content.encode()):02X}\r\n".encode()

    def binary(self, number, body, kind=0, header_size=28):
        values = header_size, number, kind, 0x20, len(body), 0, 100, 180, 2438, 1000, 0, 0, 784
        head = b"\xaaD\x12" + struct.pack("<BHBBHHBBHIIHH", *values)
        frame = head.ljust(header_size, b"\0") + body
        return frame + struct.pack("<I", self.crc(frame))

    def example(self, start):
        return next(line for line in self.examples.splitlines(True) if line[1:].startswith(start))

    @staticmethod
    def decode(data):
        decoder = Decoder()
        return decoder.feed(data) + decoder.flush()

    def one(self, data):
        (record,) = self.decode(data)
        return record


@pytest.fixture(scope="session")
def wire():
    return Wire()
