"""The HTML report. `page.write_report` writes it; each other module is a section or a helper."""
