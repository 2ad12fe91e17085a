"""Reading and writing shops, orders and schedules."""

from reman_gym.files.orders_file import read_orders, write_orders
from reman_gym.files.schedule_file import check_schedule_path, read_schedule, write_schedule
from reman_gym.files.shop_file import machine_tools, read_shop

__all__ = [
    "check_schedule_path",
    "machine_tools",
    "read_orders",
    "read_schedule",
    "read_shop",
    "write_orders",
    "write_schedule",
]
