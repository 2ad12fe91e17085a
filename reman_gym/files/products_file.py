"""The table of products. It is written for people, and never read back."""

from collections.abc import Sequence

from reman_gym.files.atomic import PathLike
from reman_gym.files.table_file import write_table
from reman_gym.model import ProductRow


def write_products(products: Sequence[ProductRow], path: PathLike) -> None:
    """Write the table of products.

    Args:
        products: From `reman_gym.products`.
        path: A .csv, .tsv or .xlsx file.
    """
    write_table(path, ProductRow._fields, products, count=len(products), title="products")
