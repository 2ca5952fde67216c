"""Nested groups of candidate banks, each with a column that says whether any of them has vans.

They are for branching. A branch that closes one bank hardly raises the bound, as its neighbour
opens instead. A branch that closes a whole region does.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from scndp.algorithms.milp.algebra import Columns, Ints, Mask, Row, total
from scndp.problems.model.instance import Floats


class Regions:
    def __init__(self, columns: Columns, routed: Ints, candidates: Mask, apart: Floats) -> None:
        sites = np.flatnonzero(candidates)
        merges = []
        if len(sites) > 1:
            tree = linkage(squareform(apart[np.ix_(sites, sites)], checks=False), "average")
            merges = tree[:, :2].astype(int).tolist()
        self.columns = columns.add(len(merges))
        self.rows: list[Row] = []
        members = list(np.eye(len(routed), dtype=bool)[sites])
        any_routed = np.append(routed[sites], self.columns)
        for column, halves in zip(self.columns.tolist(), merges, strict=True):
            members.append(members[halves[0]] | members[halves[1]])
            self.rows.append((total(any_routed[halves]) - total(column)).at_least(0))
            self.rows += [(total(column) - total(any_routed[half])).at_least(0) for half in halves]
        #: By region and site.
        self.members: Mask = np.array(members[len(sites) :], dtype=bool).reshape(-1, len(routed))
