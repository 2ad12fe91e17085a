"""The validated objects that everything else works on."""

from reman_gym.model.orders import OperationTimes, Orders
from reman_gym.model.result import METRICS, Result, TracePoint
from reman_gym.model.scenario import TEST_SEED, VALIDATION_SEED, Instance, Scenario
from reman_gym.model.schedule import Disruptions, Failure, Schedule
from reman_gym.model.shop import Damage, Routing, Shop, Workstation

__all__ = [
    "METRICS",
    "TEST_SEED",
    "VALIDATION_SEED",
    "Damage",
    "Disruptions",
    "Failure",
    "Instance",
    "OperationTimes",
    "Orders",
    "Result",
    "Routing",
    "Scenario",
    "Schedule",
    "Shop",
    "TracePoint",
    "Workstation",
]
