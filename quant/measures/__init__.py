"""What is asked of a portfolio: its value, Greeks, DV01, VaR and stress. `catalog` lists them."""

from gregas.quant.measures.book import Book, MeasureRules
from gregas.quant.measures.catalog import MEASURES, Measure
from gregas.quant.measures.var import RiskRules

__all__ = ["MEASURES", "Book", "Measure", "MeasureRules", "RiskRules"]
