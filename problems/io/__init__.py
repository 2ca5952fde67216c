"""Where instances and plans come from: readers, roads, plan files and the built-in instances."""
