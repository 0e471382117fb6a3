"""What can be held, one file a product. `contract` says what a product must tell."""

from gregas.quant.products.catalog import PRODUCTS
from gregas.quant.products.contract import Product

__all__ = ["PRODUCTS", "Product"]
