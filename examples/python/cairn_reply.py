"""Decode Cairn's MessagePack reply into what its JSON reply would hold.

The format is described in docs/protocol.md.
"""

from __future__ import annotations

import math
import string
from itertools import accumulate
from typing import Any, Dict, Sequence

import msgpack

Record = Dict[str, Any]

LONG_KEYS = {"f": "frame", "r": "revision", "a": "algorithm", "c": "cover"}
INFERRED, JOIN = 1, 2


class Columns:
    """Reads runs of integers from a stream of bits."""

    def __init__(self, data: bytes) -> None:
        self.bits = "".join(f"{byte:08b}" for byte in data)
        self.at = 0

    def take(self, count: int) -> int:
        start, self.at = self.at, self.at + count
        if self.at > len(self.bits):
            raise ValueError("the packed map is cut short")
        return int("0" + self.bits[start:self.at], 2)

    def value(self, order: int) -> int:
        zeros = 0
        while not self.take(1):
            zeros += 1
        if zeros == 0:
            return self.take(order)
        rest = order + zeros - 1
        return 1 << rest | self.take(rest)

    def column(self, count: int) -> list[int]:
        order = self.take(6) - 1
        if order < 0:
            return [0] * count
        zigzag = self.take(1)
        values = [self.value(order) for _ in range(count)]
        return [v >> 1 ^ -(v & 1) for v in values] if zigzag else values

    def sums(self, count: int, start: int = 0) -> list[int]:
        return [start + total for total in accumulate(self.column(count))]


def spell(letter: int, number: int) -> str:
    if chr(letter) in string.ascii_letters + "_":
        return f"{chr(letter)}{number}"
    return str(letter << 56 | number)


def marks(bits: int) -> Record:
    named = {"inferred": INFERRED, "join": JOIN}
    return {name: True for name, bit in named.items() if bits & bit}


def length(step: Sequence[int]) -> int:
    return math.isqrt(sum(side**2 for side in step))


def unpack_ends(read: Columns,
                anchors: Sequence[Sequence[int] | None]) -> list[Record | None]:
    """Read each terminal's very spot, given the centimetres of its place."""
    known, headed = [], []
    for terminal in range(len(anchors)):
        if read.take(1):
            known.append(terminal)
            if read.take(1):
                headed.append(terminal)
    across = read.column(2 * len(known))
    steps = zip(across[::2], across[1::2], read.column(len(known)))
    ends: dict[int, Record] = {}
    for terminal, step in zip(known, steps):
        anchor = anchors[terminal]
        pos = [(p + q) / 100 for p, q in zip(anchor or (0, 0, 0), step)]
        cost = length(step) / 100 if anchor else 0
        ends[terminal] = {"pos": pos, "cost": cost}
    if headed:
        for terminal, tenths in zip(headed, read.column(len(headed))):
            ends[terminal]["heading"] = tenths / 10
    return [ends.get(terminal) for terminal in range(len(anchors))]


def unpack_map(data: bytes) -> Record:
    read = Columns(data)
    nodes, spare, edges, sources, targets, unrouted = read.column(6)
    letters = read.sums(nodes + spare, ord("p"))
    ids = list(map(spell, letters, read.sums(nodes + spare)))
    layers = read.sums(nodes, 3)
    cells = list(zip(read.sums(nodes), read.sums(nodes), read.sums(nodes)))
    graph: Record = {"nodes": [], "edges": []}
    for name, layer, cell, bits in zip(ids, layers, cells, read.column(nodes)):
        node = {"id": name, "layer": layer, "pos": [cm / 100 for cm in cell]}
        graph["nodes"].append({**node, **marks(bits)})

    starts = read.sums(edges)
    rest = [read.column(edges) for _ in range(3)]
    for a, step, excess, bits in zip(starts, *rest):
        b = a + 1 + step
        cost = length([p - q for p, q in zip(cells[a], cells[b])]) + excess
        edge = {"a": ids[a], "b": ids[b], "cost": cost / 100}
        graph["edges"].append({**edge, **marks(bits)})

    slots = read.column(sources + targets)
    places = [ids[n - 1] if n else None for n in slots]
    graph["sources"], graph["targets"] = places[:sources], places[sources:]
    pairs = read.sums(unrouted)
    if pairs:
        graph["unrouted"] = [list(divmod(n, targets)) for n in pairs]
    for node, clearance in zip(graph["nodes"], read.column(nodes)):
        if clearance:
            node["clearance"] = clearance / 100
    if read.at < len(read.bits) and read.take(1):
        anchors = [cells[n - 1] if 0 < n <= nodes else None for n in slots]
        graph["ends"] = unpack_ends(read, anchors)
    return graph


def decode(payload: bytes) -> Record:
    fields = msgpack.unpackb(payload)
    reply = {LONG_KEYS.get(key, key): value for key, value in fields.items()}
    if "p" in reply:
        reply["pace"] = reply.pop("p") / 1000
    if "m" in reply:
        reply.update(unpack_map(reply.pop("m")))
    return reply
