"""Records runs in MLflow, which is imported only when a store is opened."""
