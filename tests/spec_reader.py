#!/usr/bin/env python3
"""List a cotrie index in the form of tests/golden/*.txt: python3 spec_reader.py INDEX

Written from format-spec.md alone, to show that the specification is enough. It recovers in
memory and never writes. It takes no locks, so the index must not have a live writer.
"""

import math
import os
import struct
import sys
import zlib
from pathlib import Path
from typing import Iterator, Optional

SECTOR, BLOCK = 512, 4096
PUBLISHED, TOTALS, EDGES = 8200, 12288, 16384
RANKED, SYMBOLS, FIXED = 1, 2, 4
Entry = tuple[bytes, bytes, int]  # key, value, weight; or path, id, payload


class Refused(Exception):
    """The index is damaged, or has a version or feature that is not known."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise Refused(f"damage: {problem}")


def uint(data: bytes, at: int, size: int = 8) -> int:
    return int.from_bytes(data[at : at + size], "little")


def bits(word: int, low: int, high: int) -> int:
    return (word >> low) & ((1 << (high - low + 1)) - 1)


def ceil(a: int, b: int) -> int:
    return -(-a // b)


def sealed(data: bytes, magic: bytes, size: int) -> bool:
    """Whether `data` starts with `magic`, and its first `size` bytes are followed by their CRC."""
    return (len(data) >= size + 4 and data.startswith(magic)
            and zlib.crc32(data[:size]) == uint(data, size, 4))


def term(offset: int, value: int) -> int:
    s = value * (offset | 1) * 0x9E3779B97F4A7C15 % 2**63
    return (s ^ (s >> 31)) * 0xD6E8FEB86659FD93 % 2**63


def scan_log(log: bytes, checkpoint: int) -> tuple[list[tuple[int, bytes]], list[int]]:
    """Recovery step 3: the whole frames after the checkpoint, and the numbers of the torn ones."""
    whole, torn = [], []
    at = SECTOR
    while at < len(log):
        head, step = log[at : at + 64], SECTOR
        if sealed(head, b"cotframe", 60):
            salt, offset, number, e, x, d = struct.unpack_from("<6Q", head, 8)
            ours = (salt, offset) == (uint(log, 32), at)
            if ours and max(e, x, d) < 2**36 and checkpoint < number < 2**62:
                size = 64 + 32 * e + 16 * x + d
                frame = log[at : at + size]
                if len(frame) == size and zlib.crc32(frame[64:]) == uint(head, 56, 4):
                    whole.append((number, frame))
                    step = ceil(size, SECTOR) * SECTOR
                else:
                    torn.append(number)
        at += step
    return sorted(whole), torn


class Index:
    """A private copy of an index, recovered and with its checksums verified."""

    def __init__(self, name: str) -> None:
        name = os.path.realpath(name)
        self.data = bytearray(Path(name).read_bytes())
        require(self.read_header(0) or self.read_header(BLOCK), "neither header copy is valid")
        self.cells = EDGES + ceil(8 * self.H, BLOCK) * BLOCK
        self.nodes = self.cells + ceil(16 * self.C, BLOCK) * BLOCK
        words = 4 * self.n if self.symbols else ceil(self.H, 256) * self.L * self.w
        self.heap_map = self.nodes + ceil(8 * words, BLOCK) * BLOCK
        self.sums = self.heap_map + ceil(8 * ceil(self.G, 63), BLOCK) * BLOCK
        heap_blocks = ceil(4 * self.G, BLOCK)
        blocks = (self.sums - TOTALS) // BLOCK + heap_blocks
        self.heap = self.sums + ceil(8 * blocks, BLOCK) * BLOCK
        self.end = self.heap + heap_blocks * BLOCK
        require(len(self.data) >= self.end, "the file is cut short")
        try:
            log = Path(name + "-wal").read_bytes()
        except FileNotFoundError:
            log = b""
        self.recover(log)
        self.verify_blocks()

    def read_header(self, at: int) -> bool:
        """Section 1: load one header copy, and say whether it is right."""
        head = bytes(self.data[at : at + SECTOR])
        if not sealed(head, b"\x89cotrie\n", 508):
            return False
        version, features = uint(head, 8, 4), uint(head, 16)
        if version != 1:
            raise Refused(f"unknown format version {version}")
        if unknown := features & ~(RANKED | SYMBOLS | FIXED):
            raise Refused(f"unknown read features {unknown:#x}")
        self.ranked, self.symbols = bool(features & RANKED), bool(features & SYMBOLS)
        self.id = head[32:48]
        self.generation, m, H, n, C, G = struct.unpack_from("<6Q", head, 48)
        self.checkpoint, self.salt = uint(head, 112), uint(head, 120)
        if not (1 <= n <= H < 2**32 and C < 2**32 and G <= 2**37 and math.gcd(H, m) == 1
                and self.checkpoint < 2**62):
            return False
        self.m, self.H, self.n, self.C, self.G = m, H, n, C, G
        self.L, self.w = 256 * n // H, 2 if self.ranked else 1
        if self.symbols:
            return 1 <= m <= 2**24 and n <= 2**31 and G == 0 and not self.ranked
        return m == 256 and H > 256 and n == ceil(self.L * H, 256)

    def recover(self, log: bytes) -> None:
        """Section 6: the recovery rule."""
        valid = sealed(log[:48], b"\x89cotlog\n", 44) and uint(log, 32) != 0
        owner, generation, salt = log[8:24], uint(log, 24), uint(log, 32)
        if self.salt == 0:
            if valid:
                require(owner == self.id, "the log belongs to another index")
                require(generation <= self.generation, "the log is of a later generation")
                require(generation < self.generation or not scan_log(log, self.checkpoint)[0],
                        "the log has commits that the clean file lacks")
            return
        require(valid, "the log is missing or has no valid header")
        require((owner, generation, salt) == (self.id, self.generation, self.salt),
                "the log does not belong to this file")
        whole, torn = scan_log(log, self.checkpoint)
        last = self.checkpoint + len(whole)
        require([number for number, _ in whole] == list(range(self.checkpoint + 1, last + 1)),
                "a commit is missing from the log, or is there twice")
        require(max(torn, default=0) <= last + 1, "a torn frame follows a lost commit")
        require(uint(self.data, PUBLISHED) <= last, "a published commit is missing from the log")
        for _, frame in whole:
            self.replay(frame)

    def replay(self, frame: bytes) -> None:
        e, x = uint(frame, 32), uint(frame, 40)
        extents, at = 64 + 32 * e, 64 + 32 * e + 16 * x
        for address, old, new, _ in struct.iter_unpack("<4Q", frame[64:extents]):
            require(TOTALS <= 8 * address < self.heap, "a frame has an address out of range")
            require(max(old, new) < 2**63, "a frame has a value with bit 63 set")
            struct.pack_into("<Q", self.data, 8 * address, new)
        spans = list(struct.iter_unpack("<2Q", frame[extents:at]))
        require(4 * sum(count for _, count in spans) == uint(frame, 48), "extents do not add up")
        for granule, count in spans:
            require(granule + count <= self.G, "a frame has an extent outside the heap")
            start = self.heap + 4 * granule
            self.data[start : start + 4 * count] = frame[at : at + 4 * count]
            at += 4 * count

    def word(self, region: int, i: int) -> int:
        return uint(self.data, region + 8 * i)

    def in_use(self, g: int) -> bool:
        return g < self.G and bool(self.word(self.heap_map, g // 63) >> (g % 63) & 1)

    def verify_blocks(self) -> None:
        """Section 5. The sum is blind to bit 63, so forwards need a check of their own."""
        require(max(self.data[TOTALS + 7 : self.heap : 8]) < 0x80, "a forward remains")
        starts = [*range(TOTALS, self.sums, BLOCK), *range(self.heap, self.end, BLOCK)]
        for i, start in enumerate(starts):
            size = 8 if start < self.heap else 4
            total = sum(term(at, uint(self.data, at, size))
                        for at in range(start, start + BLOCK, size)
                        if size == 8 or self.in_use((at - self.heap) // 4))
            require(total % 2**63 == self.word(self.sums, i), f"bad checksum for offset {start}")

    def edge(self, row: int, symbol: int) -> int:
        """Section 2: the edge from `row` by `symbol`, which must exist."""
        rest = self.word(EDGES, (row + symbol) % self.H)
        for _ in range(ceil(self.n * self.m, self.H)):
            edge, rest = rest, 0
            if edge & 3 == 2:
                cell = edge >> 2
                require(cell < self.C, "a chain leaves the cells")
                edge, rest = self.word(self.cells, 2 * cell), self.word(self.cells, 2 * cell + 1)
            if edge & 1 == 0:
                break
            if bits(edge, 2, 25 if self.symbols else 9) == symbol:
                return edge
        raise Refused(f"damage: row {row} has no edge for symbol {symbol}")

    def heap_bytes(self, at: int, size: int) -> bytes:
        require(all(map(self.in_use, range(at // 4, ceil(at + size, 4)))) or size == 0,
                "a record lies outside the used heap")
        return bytes(self.data[self.heap + at : self.heap + at + size])

    def record(self, reference: int, is_key: bool) -> Entry:
        """Section 3: the label, value and weight of a record."""
        shape, at = bits(reference, 0, 7), 4 * bits(reference, 8, 44)
        require(shape <= 0xF1, "a record has an unknown shape")
        extent: Optional[int] = None
        if shape < 0xF0:
            head, label_size, value_size = b"", shape >> 4, shape & 15
        elif shape == 0xF0:
            head = self.heap_bytes(at, 2)
            label_size, value_size = head
        else:
            head = self.heap_bytes(at, 12)
            label_size, value_size = uint(head, 0, 2), uint(head, 2, 4)
            extent = uint(head, 6, 6) if value_size > 255 else None
        end = label_size + (value_size if extent is None else 0)
        body = self.heap_bytes(at + len(head), end + (8 if self.ranked and is_key else 0))
        value = body[label_size:end] if extent is None else self.heap_bytes(4 * extent, value_size)
        return body[:label_size], value, uint(body, end)

    def byte_entries(self) -> Iterator[Entry]:
        """Section 3, in key order. The walk starts from a made-up edge to row 0."""
        stack, seen, inverse = [(b"", 3)], set(), pow(self.H, -1, 256)
        while stack:
            key, edge = stack.pop()
            if edge & 3 == 1:
                label, value, weight = self.record(bits(edge, 18, 62), True)
                yield key + label, value, weight
                continue
            row = bits(edge, 31, 62)
            lap = -row * inverse % 256
            require(row < self.H and lap < self.L and row not in seen, f"a bad edge to row {row}")
            seen.add(row)
            node = self.word(self.nodes, (row // 256 * self.L + lap) * self.w)
            label, value, weight = self.record(bits(node, 18, 62), bool(node & 2))
            key += label
            if node & 2:
                yield key, value, weight
            children, symbol, more = [], bits(node, 2, 9), node & 1
            while more:
                edge = self.edge(row, symbol)
                children.append((key + bytes([symbol]), edge))
                more = bits(edge, 10, 17)
                require(more == 0 or more > symbol, f"the edges of row {row} are out of order")
                symbol = more
            stack.extend(reversed(children))

    def symbol_entries(self) -> Iterator[Entry]:
        """Section 4, in path order. The sibling lists and the edge table must agree."""
        stack, seen = [(b"", 0)], {0}
        while stack:
            path, x = stack.pop()
            flags, _, family, payload = (self.word(self.nodes, 4 * x + i) for i in range(4))
            yield path, x.to_bytes(4, "big"), bits(flags, 1, 1) << 63 | payload
            children, child = [], bits(family, 0, 30)
            while child:
                require(child < self.n and child not in seen, f"a bad link to node {child}")
                seen.add(child)
                first = self.word(self.nodes, 4 * child)
                symbol = bits(first, 2, 25)
                require(first & 1 and bits(first, 26, 56) == x and symbol < self.m,
                        f"node {child} is no child of node {x}")
                edge = self.edge(x * self.m % self.H, symbol)
                require(edge & 3 == 3 and bits(edge, 26, 56) == child, f"node {child} has no edge")
                children.append((path + symbol.to_bytes(4, "big"), child))
                child = bits(self.word(self.nodes, 4 * child + 1), 0, 30)
            require(len(children) == bits(family, 31, 55), f"node {x} miscounts its children")
            stack.extend(sorted(children, reverse=True))

    def entries(self) -> list[Entry]:
        found = list(self.symbol_entries() if self.symbols else self.byte_entries())
        expected = self.word(TOTALS, 2) + 1 if self.symbols else self.word(TOTALS, 0)
        require(len(found) == expected, "the totals do not match the contents")
        return found


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit("usage: spec_reader.py INDEX")
    try:
        entries = Index(sys.argv[1]).entries()
    except (Refused, OSError) as error:
        sys.exit(f"{sys.argv[1]}: {error}")
    for key, value, weight in entries:
        print(f"{key.hex()},{value.hex()},{weight}")


if __name__ == "__main__":
    main()
