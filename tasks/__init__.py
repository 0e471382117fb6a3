"""The steps of the pipeline: read, call quant, write."""
