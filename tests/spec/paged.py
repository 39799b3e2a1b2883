"""Sections 2 and 7: the pages and heap of a byte index of version 2."""

from .basics import BLOCK, TOTALS, Refused, bits, ceil, require, term, uint
from .header import SMALLEST_PAGED_FILE, Header
from .log import recover

PAGE = 2048  # in words, as are all the positions here
SLOTS, ROWS, METADATA_END, NEXT_PAGE, SUMS = 1446, 1191, 2042, 2043, 2044


class Paged:
    """A private copy of a paged file, recovered and with its block checksums verified.

    Whatever is read from it is claimed, so that `verify_space` can tell whether all was found.
    """

    def __init__(self, header: Header, file: bytes, log: bytes) -> None:
        require(len(file) >= max(SMALLEST_PAGED_FILE, header.length), "the file is cut short")
        self.header = header
        self.data = recover(header, file, log, len(file), range(8 * 4096, len(file)))
        self.verify_block(TOTALS // 8)
        self.end = self.total(9)
        require(4096 <= self.end <= min(2**37, len(file) // 8), "the end is out of range")
        # Only a size limit can be passed, and the heap map stops there.
        has_limit = header.length and not header.fixed
        self.mapped = min(self.end, header.length // 8) if has_limit else self.end
        self.used = bytearray(self.end)
        self.metadata: set[int] = set()
        self.cells = 0
        self.claim(0, PAGE)
        self.heap_map = self.read_heap_map()
        self.pages = self.read_ring()

    def word(self, address: int) -> int:
        return uint(self.data, 8 * address)

    def total(self, i: int) -> int:
        return self.word(TOTALS // 8 + i)

    def claim(self, address: int, words: int) -> bytes:
        require(address + words <= self.end, f"address {address} is past the end")
        require(not any(self.used[address : address + words]), f"address {address} is used twice")
        self.used[address : address + words] = b"\1" * words
        return bytes(self.data[8 * address : 8 * (address + words)])

    def verify_block(self, first: int) -> None:
        """The sum is blind to bit 63, so forwards need a check of their own."""
        require(max(self.data[8 * first + 7 : 8 * first + BLOCK : 8]) < 0x80, "a forward remains")
        sums = first - first % PAGE + SUMS
        total = 1 + sum(term(8 * a, self.word(a)) for a in range(first, min(first + 512, sums)))
        require(total % 2**63 == self.word(sums + first % PAGE // 512),
                f"bad checksum for offset {8 * first}")

    def verify_page(self, page: int) -> None:
        for first in range(page, page + PAGE, 512):
            self.verify_block(first)

    def read_heap_map(self) -> list[int]:
        words, needed = [self.total(i) for i in range(192, 508)], ceil(self.mapped, 63)
        for i in range(64, 192):
            if not (segment := self.total(i)):
                break
            first, count = PAGE * bits(segment, 0, 25), PAGE * bits(segment, 26, 51)
            self.claim(first, count)
            for page in range(first, first + count, PAGE):
                if len(words) < needed:
                    self.verify_page(page)
                    words += map(self.word, range(page, page + SUMS))
        require(len(words) >= needed, "the heap map is too short")
        return words

    def read_ring(self) -> set[int]:
        pages: set[int] = set()
        page = PAGE
        while page != PAGE or not pages:
            require(page % PAGE == 0, "a table page is not aligned")
            self.claim(page, PAGE)
            self.verify_page(page)
            pages.add(page)
            page = self.word(page + NEXT_PAGE)
        require(len(pages) == self.total(11), "the totals miscount the table pages")
        return pages

    def claim_metadata(self, address: int, words: int) -> list[int]:
        span, i = range(address, address + words), address % PAGE
        require(address - i in self.pages and SLOTS <= i <= METADATA_END - words,
                f"address {address} is not metadata")
        require(self.metadata.isdisjoint(span), f"the metadata at {address} is used twice")
        self.metadata.update(span)
        return [self.word(a) for a in span]

    def node(self, row: int, words: int) -> list[int]:
        i = row % PAGE
        require(i < ROWS, f"address {row} is not a row")
        return self.claim_metadata(row - i + SLOTS + i // 2, words)

    def read_edges(self) -> dict[tuple[int, int], int]:
        """Every edge of the table, by its row and symbol."""
        edges = {}
        for slot in (page + i for page in self.pages for i in range(SLOTS)):
            rest = self.word(slot)
            while rest & 3:
                edge, rest = rest, 0
                if edge & 3 == 2:
                    edge, rest = self.claim_metadata(edge >> 2, 2)
                    require(edge & 1 and rest & 3, f"the chain of slot {slot} has a bad cell")
                    self.cells += 1
                place = slot - bits(edge, 2, 9), bits(edge, 2, 9)
                if place in edges:
                    raise Refused(f"damage: slot {slot} has a symbol twice")
                edges[place] = edge
        require(len(edges) == self.total(12), "the totals miscount the edges")
        require(self.cells == self.total(3), "the totals miscount the cells")
        return edges

    def verify_space(self) -> None:
        marked = [word >> bit & 1 for word in self.heap_map for bit in range(63)]
        end = self.mapped
        require(bytes(marked[:end]) == self.used[:end] and not any(marked[end:]),
                "the heap map differs from what is in use")
        require(sum(self.used[end:]) == self.total(14), "the totals miscount the overhang")
        require(sum(marked) == self.total(10), "the totals miscount the heap")
        if self.header.length and not self.header.fixed:
            words = self.header.length // 8
            require(sum(marked[words - max(words // 32, 256) :]) == self.total(13),
                    "the totals miscount the reserve")
        for address in (page + i for page in self.pages for i in range(SLOTS, METADATA_END)):
            require(address in self.metadata or not self.word(address), "stray metadata")
