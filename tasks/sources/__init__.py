"""Where data comes from: files, downloads and the synthetic market."""
