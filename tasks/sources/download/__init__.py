"""Downloads from B3 and Banco Central: what is missing, fetching it, and keeping the bytes."""
