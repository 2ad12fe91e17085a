"""The queue as the executor and Python see it."""

from reman_gym.executor.records import Record
from reman_gym.interfaces.features import describe
from reman_gym.interfaces.queue.features import RowFeatures, ShopFeatures, describe_decision, row_in
from reman_gym.interfaces.queue.state import QueueState
from reman_gym.interfaces.waiting import WaitingInterface


class QueueSim(QueueState, final=True):
    def observe(self, observation: Record) -> None:
        describe_decision(self, row_in(observation, 0))


class Queue(WaitingInterface):
    """`candidates` rows of features, then the shop's."""

    name, kind = "queue", QueueSim
    row_features, shop_features = describe(RowFeatures), describe(ShopFeatures)
