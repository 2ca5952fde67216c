"""The only kernels that know the costs and the rules.

legs        km and minutes between two sites
summary     a route's summary, and how two merge
penalties   how a broken rule is charged
routes      the price of a route, and of being a stop on one
backup      the one rule that turns on all the open banks
stocks      a stock's summary, and its price
changes     what a change to a route or a stock would add to the objective
"""
