"""The config that Hydra composes. Private: its keys are public, and these modules are not."""
