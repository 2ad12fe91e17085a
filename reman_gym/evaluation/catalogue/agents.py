"""Agents: the shipped ones, and those that a user has trained."""

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from reman_gym.errors import InputError
from reman_gym.evaluation.registry import Method, Request, enter, identity
from reman_gym.model import Instance

if TYPE_CHECKING:
    from reman_gym.agents.agent import Agent

RESULTS = 1


def is_path(name: str) -> bool:
    """Whether a name stands for a file or folder. A pair of built-in rules never does."""
    from reman_gym.baselines.rules import ROUTERS, RULES

    router, _, rule = name.partition("+")
    if router in ROUTERS and rule in RULES:
        return False
    exists = os.path.exists(name)  # noqa: PTH110, since Path raises on a name that is too long
    return exists or Path(name).name != name or Path(name).suffix in (".safetensors", ".zip")


@enter("pretrained", "the shipped agent")
@enter("pretrained-ppo", "an agent that PPO trained from random weights")
@enter("pretrained-disrupted", "the shipped agent for breakdowns and uncertain times")
@enter("PATH", "a trained folder or a .safetensors file", is_path)
def _load(request: Request) -> Method:
    from reman_gym.agents.agent import Agent

    return of_agent(Agent.load(request.name), request)


def of_agent(agent: "Agent", request: Request) -> Method:
    from reman_gym.interfaces.rows.interface import Rows

    defaults = {"candidates": None, "offer": "rules"}
    if (form := request.parameters.get("observation", "rows")) != "rows":
        raise InputError(f"{request.name} reads the rows, so it cannot play with observation={form!r}")
    # Options that come with another observation are meant for the other methods.
    takes = ("observation", *defaults) if request.shared.get("observation") in (None, "rows") else ()
    given = (request if takes else request._replace(shared={})).settings(("observation", *defaults))
    options = {name: value for name, value in given.items() if name in defaults and value is not None}
    Rows(request.scenario, **options)
    stored_as = identity("agent", {"checksum": agent.checksum, **options}, defaults, RESULTS)
    run = partial(agent.fitted_to(request.scenario).run, **options)
    return Method(request.name, run, stored_as, _warm_up, options, takes)


def _warm_up(instance: Instance) -> None:
    from reman_gym.agents.agent import Agent

    Agent.compile()
