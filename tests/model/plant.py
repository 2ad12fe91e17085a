"""A plant that is small enough to work out by hand, and uses every part of the larger model."""

from reman_gym.model import Calendar, Damage, Orders, Routing, Shop, Workstation

DAYS = Calendar("days", {"mon-fri": ["08:00-12:00", "13:00-17:00"]}, closed=["2026-03-25"])
LATHE = Workstation("lathe", 10, 60, machines=2, setup_minutes=30)
MILL = Workstation("mill", 20, wear_control=0.5, setup_minutes={"shaft": {"gear": 15}}, calendar="days")
TURN = Routing("turn", ["lathe", {"mill": 120, "lathe": 180}])
CUT = Routing("cut", [{"mill": 60}])
PLANT = Shop(
    "small plant",
    (LATHE, MILL),
    (TURN, CUT),
    (Damage("shaft", "worn", 0.5, ["turn", "cut"]), Damage("gear", "worn", 0.5, ["turn"])),
    calendars=(DAYS,),
    scores=(0.4, 0.6),
)
ORDERS = Orders.from_rows(
    PLANT,
    [
        ("P1", 0, 10, "shaft", "worn", 1.0),
        ("P1", 0, 10, "gear", "worn", 1.0, None, "turn", 1),
        ("P2", 9, 12, "gear", "worn", 1.0, 480),
        ("P3", 9, 9, "shaft", "worn", 1.0, None, "cut", 1),
    ],
)
