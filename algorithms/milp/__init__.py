"""Exact methods and lower bounds: one branch-and-cut search over linear programs in HiGHS.

A *column* is a variable and a *row* a constraint. A *leg* joins two stops, a *spoke* joins a stop
to its route's origin, and a *link* is either. A *lone* bank has no vans; a *routed* one has some.

exact.py        the algorithms `exact` and `piecewise`
bound.py        the lower bound for any plan
scope.py        the models and sizes that are refused
tree.py         the branch-and-cut search
branching.py    the choice of the column to branch on
formulation.py  the columns and first rows, and a plan from their values
links.py        one fleet's roads as columns
stock.py        the concave cost of safety stock, and what bounds it
regions.py      nested groups of candidate banks, to branch on
cuts.py         separation: the rows that are added only when violated
sets.py         the sets of sites that cuts are tried on
lp.py           the linear program, and the bound from its duals
route_bound.py  a second bound, by column generation, for when a van's minutes are limited
routes.py       its pricing problem: the van routes of negative reduced cost
labelling.py    the compiled labelling algorithm that finds those routes
first_order.py  the first-order method that solves its master problem
rows.py         many rows as one matrix
algebra.py      columns, expressions and rows
"""
