"""Asks whether the values that were read make sense. A header can mislead in any language.

values.py     demand, deviation and capacity against each other; hidden and repeated rows
totals.py     a row against the sum of others
geography.py  coordinates against the other sites, and against the world's coasts
precision.py  coordinates that are shared, or rounded
"""
