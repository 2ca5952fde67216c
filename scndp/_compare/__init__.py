"""`task=compare`: tables, tests and plots from tracked runs.

comparing.py      the keys, and the steps below in order
reading.py        the runs, from the store
grouping.py       the runs by problem and configuration, and those left out
best_known.py     a user's table of best known costs
other_solvers.py  a user's table of other solvers' runs
literature.py     the runs beside the best known costs, and their means by group
progress.py       the primal integral, and the time to a target
summaries.py      each configuration's figures on a problem
statistics.py     ranks and verdicts
significance.py   the tests' p-values
operators.py      which operators earn their time
wording.py        all that as tables and sentences
tables.py         the CSV, Markdown and LaTeX files
plots.py          the pictures
tracked_gaps.py   apart from the task: the gaps that MLflow's page shows
scoring.py        apart from the task: the mean gap of a tuning's trial
"""
