"""How a plan fares day by day, when demand is random and blood expires.

options.py    the keys of `task=simulate`
systems.py    the entry: runs for as long as is needed, and gathers the figures
stocks.py     each system's stocks, their levels, and which groups can stand in
demand.py     each hospital's random days, with the weekdays and what the network shares
runs.py       one run of several systems on the same days, with the vans' loads
days.py       the compiled loops: a hospital's demand, and a stock's days
estimates.py  means and confidence intervals, from batches of weeks
replay.py     the same systems on the recorded days of a history, and `replay.json`
results.py    what was found, and `simulation.json`
shocks.py     what a lost site, a surge or a supply cut does to one system, trial by trial
stress.py     the entry of `task=stress`: every shock, on a plan and its baseline
harms.py      the keys of `task=stress`, what it found, and `stress.json`
"""
