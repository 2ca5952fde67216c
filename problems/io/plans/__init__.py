"""Plans as files: plan.json, and a plan.xlsx that someone has edited."""
