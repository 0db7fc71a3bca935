"""Index pages and the table of sources. Each class lists its members in their stored order."""

from pathlib import Path
from typing import NamedTuple

from .chunks import Chunk, Cursor, require

TYPES = ["<u1", "<i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8"]
Pair = tuple[int, int]


class Cell(NamedTuple):
    level: int
    x: int
    y: int
    z: int | None


class Summary(NamedTuple):
    cell: Cell
    points: int
    bounds: list[list[float]]
    lods: Pair
    ranges: list[Pair]


class Slice(NamedTuple):
    points: int
    lods: Pair
    hot: Chunk
    cold: list[int | Chunk]


class Block(NamedTuple):
    """A node of the index, with links followed. `page` is the page that holds it."""

    summary: Summary
    slices: list[Slice]
    children: list["Block"]
    page: Chunk

    def walk(self) -> list["Block"]:
        return [self, *(block for child in self.children for block in child.walk())]


class Field(NamedTuple):
    name: str
    type: str
    scale: float
    offset: float
    byte: int
    bits: bytes | None


class Source(NamedTuple):
    id: int
    name: str
    format: str
    fingerprint: str
    points: int
    bounds: list[list[float]]
    classes: dict[int, int]
    scale: list[float]
    offset: list[float]
    colour: int
    length: int
    wide: bool
    fields: list[Field]
    columns: list[int | None]
    head: bytes
    tail: bytes


class Page(Cursor):
    def __init__(self, site: Path, chunk: Chunk) -> None:
        super().__init__(chunk.read(site))
        self.site, self.own = site, chunk

    def pack(self) -> str:
        name = self.take(16)
        return name.hex() if any(name) else self.own.pack

    def chunk(self, pack: str) -> Chunk:
        return Chunk(pack, self.uint(), self.uint(), self.uint())

    def pair(self) -> Pair:
        return self.uint(), self.uint()

    def triple(self) -> list[float]:
        return [self.f64() for _ in range(3)]

    def bounds(self) -> list[list[float]]:
        return [self.triple(), self.triple()]

    def joined(self) -> bytes:
        return b"".join(self.items(lambda: self.chunk(self.pack()).read(self.site)))

    def field(self) -> Field:
        start = self.string(), TYPES[self.uint()], self.f64(), self.f64(), self.uint()
        return Field(*start, self.option(lambda: self.take(2)))

    def source(self) -> Source:
        identity = self.uint(), self.string(), self.string(), self.string()
        contents = self.uint(), self.bounds(), dict(self.items(lambda: (self.byte(), self.uint())))
        frame = self.triple(), self.triple(), self.uint()
        layout = self.uint(), self.flag(), self.items(self.field)
        columns = self.items(lambda: self.option(self.uint))
        return Source(*identity, *contents, *frame, *layout, columns, self.joined(), self.joined())


def read_index(site: Path, address: Chunk) -> Block:
    """The top block of a page, with all that lies below it."""
    page = Page(site, address)
    packs = page.items(page.pack)

    def chunk() -> Chunk:
        return page.chunk(packs[page.uint()])

    def slice_() -> Slice:
        start = page.uint(), page.pair(), chunk()
        return Slice(*start, page.items(lambda: chunk() if page.flag() else page.uint()))

    def node() -> tuple[Block, list[int]]:
        cell = Cell(page.byte(), page.uint(), page.uint(), page.option(page.uint))
        summary = Summary(cell, page.uint(), page.bounds(), page.pair(), page.items(page.pair))
        if not page.flag():
            return Block(summary, page.items(slice_), [], address), page.items(page.uint)
        linked = read_index(site, chunk())
        require(linked.summary == summary, "a link's summary differs from its page's")
        return linked, []

    nodes = page.items(node)
    require(page.ended(), "an index page does not fill its chunk")
    require(nodes and nodes[0][0].page == address, "a page does not start with a block")
    claimed = sorted(child for _, children in nodes for child in children)
    require(claimed == list(range(1, len(nodes))), "a page's nodes are not a tree")
    for position, (block, children) in enumerate(nodes):
        require(all(child > position for child in children), "a child comes before its parent")
        block.children.extend(nodes[child][0] for child in children)
    return nodes[0][0]


def read_sources(site: Path, address: Chunk) -> list[Source]:
    directory = Page(site, address)
    entries = directory.items(lambda: (directory.uint(), directory.chunk(directory.pack())))
    require(directory.ended(), "the source directory does not fill its chunk")
    sources: list[Source] = []
    for first_id, chunk in entries:
        page = Page(site, chunk)
        listed = page.items(page.source)
        require(page.ended(), "a source page does not fill its chunk")
        require(listed and listed[0].id == first_id, "a source page does not start with its first_id")
        sources += listed
    ids = [source.id for source in sources]
    require(ids == sorted(set(ids)), "source ids do not rise")
    return sources
