"""The compiled search. Every function takes a `Work`, and allocates nothing.

runtime   how kernels are compiled, given their data, and timed
pricing   what a route, a stop and a stock cost, with a penalty for each rule that they break
state     the instance, the plan, and the few functions that change a plan and can undo that
moves     the search itself. A move proposes a change and asks `pricing` for its price
"""
