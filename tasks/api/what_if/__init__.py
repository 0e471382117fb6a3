"""The risk of any book at once, behind `Client.risk`. It stores nothing.

`books` reads what the caller gives, `question` settles the holdings and the date, `tables` computes
them as the stages would, and `answer` gathers a `result`, which `page` lays out.
"""

__all__: list[str] = []
