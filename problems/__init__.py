"""The blood bank network problem. Private, but for the names that `scndp` exports."""
