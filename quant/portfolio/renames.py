"""Renames as portfolios meet them."""

from gregas.quant.renames import under_every_name as under_every_name
from gregas.quant.renames import under_new_names as under_new_names
from gregas.quant.renames import with_other_names as with_other_names
