"""Files and frames become `Segments` here. Nothing in this folder knows a model."""
