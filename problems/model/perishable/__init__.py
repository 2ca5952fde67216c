"""Perishable stock: what each stock orders, and the units that it holds, wastes and lacks.

demand.py  the distribution of demand
week.py    when trucks come, and how demand varies by weekday and from week to week
levels.py  which groups a stock holds, and their order-up-to levels
table.py   the units held, expired and short, interpolated from simulated groups
runs.py    the compiled, seeded simulation that fills the table
cache.py   the table's copy on disk
"""
