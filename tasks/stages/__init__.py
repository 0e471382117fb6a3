"""The calculations. A module here takes part by exporting STAGES or SUMMARIES."""
