"""A seeded, synthetic market, written in B3's own file formats. Nothing in it is real."""
