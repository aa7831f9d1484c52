"""Second stage: text becomes times, numbers and units, and each column gets its role."""
