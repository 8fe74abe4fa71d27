"""Times r2ch beside its baselines. Nothing here passes or fails."""
