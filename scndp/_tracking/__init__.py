"""Makes an MLflow store agree with the records in result folders. MLflow is imported late."""
