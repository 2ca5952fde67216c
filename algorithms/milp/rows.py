"""Many rows at once, over all of the model's columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from scndp.algorithms.milp.algebra import Block, Ints, Mask, Row, Term
from scndp.problems.model.instance import Floats


@dataclass
class _Stack:
    """The terms on one block, with the row that each belongs to."""

    row: Ints
    left: Floats
    right: Floats


class Rows:
    def __init__(self, width: int, rows: Sequence[Row] = ()) -> None:
        self.value: Floats = np.array([row.value for row in rows], dtype=np.float64)
        self.equality: Mask = np.array([row.equality for row in rows], dtype=bool)
        pieces = [piece for row in rows for piece in row.expression.pieces]
        lengths = [sum(len(columns) for columns, _ in row.expression.pieces) for row in rows]
        self._explicit = sparse.csr_array(
            (
                np.concatenate([np.empty(0), *(weights for _, weights in pieces)]),
                np.concatenate([np.empty(0, dtype=np.int64), *(columns for columns, _ in pieces)]),
                np.cumsum([0, *lengths]),
            ),
            shape=(len(rows), width),
        )
        self._explicit.eliminate_zeros()
        terms: dict[Block, list[tuple[int, Term]]] = {}
        for number, row in enumerate(rows):
            for term in row.expression.terms:
                terms.setdefault(term.block, []).append((number, term))
        self._stacks = {
            block: _Stack(
                np.array([number for number, _ in found]),
                np.array([term.left for _, term in found]),
                np.array([term.right for _, term in found]),
            )
            for block, found in terms.items()
        }

    def extend(self, other: "Rows") -> None:
        for block, added in other._stacks.items():
            stack = _Stack(added.row + len(self.value), added.left, added.right)
            if old := self._stacks.get(block):
                stack = _Stack(
                    np.append(old.row, stack.row),
                    np.vstack([old.left, stack.left]),
                    np.vstack([old.right, stack.right]),
                )
            self._stacks[block] = stack
        self._explicit = sparse.vstack([self._explicit, other._explicit], format="csr")
        self.value = np.append(self.value, other.value)
        self.equality = np.append(self.equality, other.equality)

    def keep(self, kept: Mask) -> None:
        renumbered = np.cumsum(kept) - 1
        for block, stack in self._stacks.items():
            stay = kept[stack.row]
            self._stacks[block] = _Stack(
                renumbered[stack.row[stay]], stack.left[stay], stack.right[stay]
            )
        self._explicit = self._explicit[np.flatnonzero(kept)]
        self.value, self.equality = self.value[kept], self.equality[kept]

    def coefficients(self, columns: Ints) -> Any:
        """The sparse matrix of these rows on `columns`."""
        explicit = self._explicit[:, columns].tocoo()
        rows, positions, values = [explicit.row], [explicit.col], [explicit.data]
        for block, stack in self._stacks.items():
            inside = np.flatnonzero((columns >= block.span.start) & (columns < block.span.stop))
            members = columns[inside] - block.span.start
            first, second = block.first[members], block.second[members]
            dense = stack.left[:, first] * stack.right[:, second]
            if block.mirrored:
                dense += stack.left[:, second] * stack.right[:, first]
            term, member = np.nonzero(dense != 0)
            rows.append(stack.row[term])
            positions.append(inside[member])
            values.append(dense[term, member] * block.weight[members[member]])
        return sparse.coo_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(positions))),
            shape=(len(self.value), len(columns)),
        )

    def weighted_sum(self, duals: Floats) -> Floats:
        """The sum of the rows, each times its dual."""
        result: Floats = self._explicit.T @ duals
        for block, stack in self._stacks.items():
            used = np.flatnonzero(duals[stack.row])
            if len(used):
                left = stack.left[used] * duals[stack.row[used], None]
                # Unlike `@`, einsum keeps to one thread.
                pairs = np.einsum("ta,tb->ab", left, stack.right[used])
                if block.mirrored:
                    pairs = pairs + pairs.T
                result[block.span] += block.weight * pairs[block.first, block.second]
        return result
