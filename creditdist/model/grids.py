"""Nodes on which a costly function is tabulated, and interpolation between them."""

import numpy as np

from creditdist.arrays import Floats, Ints

_STENCIL = 6


def covering_nodes(values: Floats, most: int) -> tuple[Floats, Floats]:
    """At most `most` nodes, and each value's fractional position among them.

    Where there are few distinct values they are the nodes themselves, so nothing is interpolated.
    """
    nodes = np.unique(values)
    if len(nodes) > most:
        nodes = np.linspace(nodes[0], nodes[-1], most)
    if not len(nodes):
        return nodes, nodes
    return nodes, np.interp(values, nodes, np.arange(len(nodes)))


def neighbours(position: Floats, size: int) -> tuple[Ints, Ints, Floats]:
    """The nodes below and above each position, and the upper one's weight."""
    below = np.clip(position.astype(np.int64), 0, size - 1)
    return below, np.minimum(below + 1, size - 1), position - below


def bilinear(table: Floats, row: Floats, column: Floats, *further: Ints) -> Floats:
    """`table` at fractional positions on its first two axes, and at whole indices on any others."""
    top, bottom, down = neighbours(row, table.shape[0])
    left, right, across = neighbours(column, table.shape[1])

    def along(index: Ints) -> Floats:
        return np.asarray(
            (1 - across) * table[index, left, *further] + across * table[index, right, *further]
        )

    return (1 - down) * along(top) + down * along(bottom)


def stencil(points: Floats, grid: Floats) -> tuple[Ints, Floats]:
    """Six-point Lagrange interpolation on an even grid: by a first axis of six, the nodes and their shares.

    Points beyond the grid count as its ends.
    """
    position = np.clip((points - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1)
    first = np.clip(position.astype(np.int64) - _STENCIL // 2 + 1, 0, len(grid) - _STENCIL)
    nodes = range(_STENCIL)
    shares = [
        np.prod([(position - first - other) / (node - other) for other in nodes if other != node], axis=0)
        for node in nodes
    ]
    return np.add.outer(np.arange(_STENCIL), first), np.array(shares)


def weights_on_grid(points: Floats, weights: Floats, grid: Floats) -> Floats:
    """Move quadrature rules, whose points are on the last axis, onto an even grid."""
    rules = int(np.prod(points.shape[:-1]))
    offset, moved = len(grid) * np.arange(rules)[:, None], np.zeros(rules * len(grid))
    for node, share in zip(*stencil(points.reshape(rules, -1), grid), strict=True):
        moved += np.bincount((node + offset).ravel(), (weights * share).ravel(), len(moved))
    return moved.reshape(*points.shape[:-1], len(grid))
