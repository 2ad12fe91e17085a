"""The layout of an episode's arena. Times are in hours and costs in dollars."""

from typing import Annotated

import numpy as np

from reman_gym.executor.memory import Flag, Index, Long, Real, Record, Short, overlay, table

NOBODY = -1

# What `advance` stops at.
ROUTING, DISPATCH, PAUSED, FINISHED = range(4)
# Routers. Under PLANNED a core takes the option already stored in it.
PLANNED, CHEAPEST, LEAST_LOADED, LOAD_PRICED, RANDOM_ROUTING = range(5)
# Dispatching rules. Up to RANKS a core's priority is fixed once it queues, so a plain heap serves.
MST, FIFO, EDD, SPT, RANKS, ATC, CRITICAL_RATIO, MOD, COVERT, PT_WINQ_NPT, RANDOM_DISPATCH = range(11)
# Phases of a firing.
FIRE, BEGIN, END = range(3)
# How many orderings a ranked queue keeps at once.
LANES = 8
# How many of its cores share a node.
BLOCK = 8


class Station(Record):
    """A workstation: its input buffer sk, its machine place wk and its down place dk."""

    queue_at: Index  # its first row in the entries table or, if queues are ranked, the waiters table
    node_at: Index
    waiting: Long  # tokens in sk
    changed: Long  # a bit for each block of its ranked queue that is still to be rescanned
    core: Long  # the core that holds the machine token, or NOBODY
    step: Long  # that core's operation
    ends: Real  # when the operation will end, if nothing fails; infinite when idle
    changes: Real  # when the machine next fails or, while it is down, is repaired
    cost_per_hour: Real
    next_woken: Index  # the next in the sorted list of workstations that may have to dispatch
    woken: Flag
    down: Flag
    served: Long  # operations begun
    waited: Real  # their total wait, less the joining time of each core that still waits
    began: Real  # when the operation began, moved on by the down time since
    failed: Real  # when the machine last failed
    base_minutes: Real
    wear_control: Real
    mtbf: Real
    mttr: Real
    chance: Long  # the key of its stream of failures and repairs
    draws: Long  # numbers taken from that stream
    failure: Index  # transition
    repair: Index  # transition


class Gauge(Record):
    """What is scanned across all workstations, packed tightly."""

    clock: Real  # the workstation's next event
    load: Real  # work routed to it and not yet done
    weight: Real  # load ** 1.5
    queued: Real  # work in its buffer or on its machine
    clears: Real  # when it would have done all work routed to it, had that work been at hand from the start
    price: Real  # of an hour of its time, relative to the dearest workstation


class Damage(Record):
    share_end: Real  # the shares of its core type, added up to and including this damage
    first_option: Index
    options: Index
    steps: Index  # over all its options
    closes_type: Flag  # it is the last damage of its core type


class Option(Record):
    """One routing of one damage."""

    routing: Index
    first_leg: Index
    offset: Index  # of its steps among a core's steps
    length: Index


class Leg(Record):
    """One step of a routing, as transitions of the net. A transport that is not needed is NOBODY."""

    station: Index
    transport_in: Index
    operation: Index
    transport_out: Index


class Product(Record):
    arrival: Real
    due: Real
    finish: Real
    log_size: Real  # ln of its remaining work, weighted by load, as of its last completion
    log_bill: Real  # ln of `bill`
    bill: Real  # the price of each of its cores' dearest remaining operation, added up
    longest: Real  # the most remaining work of any one of its cores
    first_core: Index
    cores: Index
    open: Index  # cores not yet finished
    overdue: Flag


class Core(Record):
    product: Index
    damage: Index
    first_step: Index
    option: Index  # which of its damage's options it takes
    step: Index  # its present operation, and so its colour; NOBODY once it has finished
    slot: Index  # its place in a ranked queue, or NOBODY
    score: Real
    ready: Real  # when it joined its present queue
    finish: Real
    bill: Real  # its part of its product's bill
    latest: Real  # the last time at which its slack is not negative


class Step(Record):
    """One operation of one core on one of its routings."""

    hours: Real  # the estimate
    remaining: Real  # estimates from this operation to the routing's end
    true_hours: Real
    leg: Index
    station: Short
    last: Flag


class Entry(Record):
    """A member of a heap."""

    key: Long  # an ordinal
    item: Index  # a core; in the heap of due dates, a product
    step: Index


class Waiter(Record):
    """A core in a ranked queue, with all that its keys are made of."""

    latest: Real
    log_size: Real
    log_bill: Real
    core: Index


class Node(Record):
    """Each lane's least key and its core: among a block and all below it, and in the block alone."""

    least: Annotated[np.ndarray, (np.float64, LANES)]
    leader: Annotated[np.ndarray, (np.int32, LANES)]
    own_leader: Annotated[np.ndarray, (np.int32, LANES)]
    own_least: Annotated[np.ndarray, (np.float64, LANES)]


class Number(Record):
    value: Index


class Firing(Record):
    time: Real
    core: Index
    transition: Annotated[int, np.uint32]  # transition * 4 + phase


class Sim(Record):
    """The arena's header."""

    # The marking's progress
    now: Real
    next_product: Long  # products that have arrived
    next_core: Long  # cores that have left s0
    arrived_cores: Long
    open_products: Long
    first_woken: Long  # the workstation that dispatches next, or NOBODY
    pause_at: Long  # `advance` stops just before this product arrives
    products: Long
    cores: Long
    steps: Long
    stations: Long
    firings: Long

    # Costs
    penalty: Real  # for an hour of one product's tardiness
    operation_cost: Real
    tardy_hours: Real  # of finished products
    overdue: Long  # unfinished products past their due date
    overdue_dues: Real  # the sum of their due dates
    dues_at: Long  # where in the entries table the heap of coming due dates starts
    dues: Long
    charged: Real  # the cost that rewards have reported so far
    warmup: Real
    counted_wait: Real  # like Station.waited, for products that arrive after the warm-up

    # What is switched on
    ranked: Flag  # queues are ranked in lanes, where any core can be dispatched; else they are heaps
    watched: Flag  # loads, estimates and accrued tardiness are kept up to date
    planned: Flag  # routings are stored in the cores, so routing needs no decision
    logged: Flag  # firings are recorded
    counts_waits: Flag  # for the metric `wt`
    disrupted: Flag
    open_ended: Flag
    estimating: Flag  # the orders contradict the declared allowances
    asks_dispatch: Flag
    by_slack: Flag  # the rows are simply the cores of least slack

    # The rules that `play` follows
    router: Long
    rule: Long
    price_scale: Real
    price_power: Real
    lookahead: Real  # in allowances for ATC; in multiples of the remaining work for COVERT
    rule_chance: Long
    rule_draws: Long

    # What a policy may know of the workload
    allowance: Real  # the unit of time
    horizon: Real  # when arrivals are expected to end
    mean_hours: Real  # of an operation
    log_mean_hours: Real
    mean_cost: Real  # of an operation
    priced: Real  # when the prices were last worked out
    growth: Real  # how many times larger a backlog is expected to be at the horizon
    seen_allowance: Real
    seen_steps: Long
    seen_hours: Real
    seen_cost: Real

    # The decision at hand
    decision: Long
    decisions: Long  # offered so far, this one included
    offered: Long  # rows
    candidates: Long
    row_bytes: Long
    observation_bytes: Long
    scratch_at: Long  # where in the entries table there is room to sort one queue
    masked_actions: Long
    likely: Long  # a guess at the workstation of the next event, for prefetching

    # The scenario
    seed: Long
    arrival_rate: Real
    days_end: Real
    due_low: Real
    due_high: Real
    score_low: Real
    score_high: Real
    time_spread: Real
    availability: Real  # the long-run share of time that a workstation is up, on average

    # The tables. Everything before `damage_at` changes in a run, and is saved in a checkpoint.
    station_at: Long
    gauge_at: Long
    row_at: Long
    damage_at: Long
    option_at: Long
    leg_at: Long
    product_at: Long
    core_at: Long
    step_at: Long
    entry_at: Long
    waiter_at: Long
    node_at: Long
    rank_at: Long
    firing_at: Long
    station_room: Long
    gauge_room: Long
    row_room: Long
    damage_room: Long
    option_room: Long
    leg_room: Long
    product_room: Long
    core_room: Long
    step_room: Long
    entry_room: Long
    waiter_room: Long
    node_room: Long
    rank_room: Long
    firing_room: Long


TABLES: dict[str, type[Record]] = {
    "station": Station,
    "gauge": Gauge,
    "row": Number,  # what each offered row stands for: an option or a core
    "damage": Damage,
    "option": Option,
    "leg": Leg,
    "product": Product,
    "core": Core,
    "step": Step,
    "entry": Entry,
    "waiter": Waiter,
    "node": Node,
    "rank": Number,  # by step: the paper's G
    "firing": Firing,
}

sim_in = overlay(Sim)
station_at = table("station", Station)
gauge_at = table("gauge", Gauge)
row_at = table("row", Number)
damage_at = table("damage", Damage)
option_at = table("option", Option)
leg_at = table("leg", Leg)
product_at = table("product", Product)
core_at = table("core", Core)
step_at = table("step", Step)
entry_at = table("entry", Entry)
waiter_at = table("waiter", Waiter)
node_at = table("node", Node)
rank_at = table("rank", Number)
firing_at = table("firing", Firing)
