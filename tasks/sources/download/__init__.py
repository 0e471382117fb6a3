"""Downloads from B3 and Banco Central."""
