"""Each file here is a `task=`: its `TASK` is a `Task` or a `Tool`, whose fields are its keys."""
