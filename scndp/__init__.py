"""Design a blood bank network."""
