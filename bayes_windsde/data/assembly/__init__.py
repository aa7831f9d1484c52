"""Third stage: series in time become segments (zones, steps, capacity, exclusions, cutting)."""
