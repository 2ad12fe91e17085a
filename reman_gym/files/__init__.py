"""Reading and writing shops, orders and schedules."""

from reman_gym.files.shop_file import machine_tools, read_shop

__all__ = ["machine_tools", "read_shop"]
