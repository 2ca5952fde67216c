"""The methods that prove things: one branch-and-cut search over linear programs in HiGHS.

exact.py        the algorithms `exact` and `piecewise`
bound.py        the lower bound for any plan
scope.py        the models and sizes that are refused
tree.py         the branch-and-cut search
branching.py    the choice of the column to branch on
formulation.py  the columns and first rows, and a plan from their values
links.py        one fleet's roads as columns
stock.py        the concave cost of safety stock, and what bounds it
regions.py      nested groups of candidate banks, to branch on
cuts.py         the rows that are added only when broken
sets.py         the sets of sites that cuts are tried on
lp.py           the linear program, and the bound from its duals
route_bound.py  a second bound, from whole van routes, for when their minutes are limited
routes.py       a route as a bundle of columns, and the cheapest ones
labelling.py    the compiled search for those
first_order.py  the method that solves the routes' linear program
rows.py         many rows as one matrix
algebra.py      columns, expressions and rows
"""
