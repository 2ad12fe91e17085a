"""Train a graph policy for the makespan by PPO, from random weights, and test it against most work remaining.

Several envs play each shop, and an episode's advantage is how far it beats the others, so no critic is needed.
Run it as `python examples/graph_ppo.py`. It needs the `train` extra.
"""

import copy
import time
from dataclasses import replace

import gymnasium
import matplotlib.pyplot as plt
import numpy as np
import torch
from torch import nn

import reman_gym
from reman_gym.model import TEST_SEED, VALIDATION_SEED

ENV, RULE = "RemanGym/Makespan-v0", "fixed+mwkr"
SHOPS = reman_gym.MakespanShops(jobs=(6, 10), machines=(5, 6))
WIDTH, LAYERS = 32, 2
COPIES = 8  # of each shop
LEARNING_RATE, CLIP, EPOCHS = 2e-3, 0.2, 1


def dense(graphs, names):
    """Turn a batch of observations into scaled features and a matrix of which workstation can do what."""
    operations, _, _, stations, machines, abilities = graphs["counts"].max(axis=0)
    actions = (graphs["action_kind"] >= 0).sum(axis=1).max()
    batch = np.arange(len(graphs["counts"]))[:, None]

    def columns(array, rows):
        return dict(zip(names[array], np.moveaxis(graphs[array][:, :rows], -1, 0), strict=True))

    operation, station = columns("operations", operations), columns("workstations", stations)
    live = graphs["operation_core"][:, :operations] >= 0
    unit = operation["hours"].sum(axis=1, keepdims=True) / live.sum(axis=1, keepdims=True) + 1e-6
    bound = np.maximum(operation["remaining"].max(axis=1), station["load"].max(axis=1))[:, None] + 1e-6

    # Padded indices are -1, so they write to a spare last row, which is then cut off.
    hours = np.zeros((len(batch), stations + 1, operations + 1))
    who, what = np.moveaxis(graphs["can_do"][:, :abilities], -1, 0)
    hours[batch, who, what] = columns("can_do_times", abilities)["hours"] / unit
    hours = hours[:, :-1, :-1]
    free_in = np.zeros((len(batch), stations + 1))
    free_in[batch, graphs["machine_workstation"][:, :machines]] = columns("machines", machines)["free_in"] / unit
    able, here = hours > 0, (hours * station["deciding"][..., None]).sum(axis=1)
    operation_features = [
        operation["waiting"],
        operation["running"],
        operation["hours"] / unit,
        operation["remaining"] / bound * 2,
        operation["steps_left"] / 4,
        able.sum(axis=1) / 2,
        here,  # its time on the workstation that decides,
        np.maximum(0, here - operation["hours"] / unit),  # and how much that is above its shortest
    ]
    station_features = [station["load"] / bound * 2, station["waiting"] / 2, station["deciding"], free_in[:, :-1]]
    numbers = {
        "operations": np.stack(operation_features, axis=-1),
        "stations": np.stack(station_features, axis=-1),
        "to_stations": able / np.maximum(1, able.sum(axis=2, keepdims=True)),
        "to_operations": (able / np.maximum(1, able.sum(axis=1, keepdims=True))).swapaxes(1, 2),
        "deciding": station["deciding"][:, None],
    }
    indices = {
        "next": graphs["operation_next"][:, :operations],
        "chosen": graphs["action_operation"][:, :actions],
        "kind": graphs["action_kind"][:, :actions],
    }
    return {name: torch.tensor(array, dtype=torch.float32) for name, array in numbers.items()} | {
        name: torch.tensor(array, dtype=torch.int64) for name, array in indices.items()
    }


def pick(nodes, indices):
    """Each graph's nodes at its indices, with zeros for -1."""
    flat = indices.clamp(min=0) + nodes.shape[1] * torch.arange(len(nodes))[:, None]
    return nodes.flatten(0, 1).index_select(0, flat.flatten()).view(*indices.shape, -1) * (indices >= 0)[..., None]


class GraphPolicy(nn.Module):
    """Operations hear from their successors and their workstations, and workstations from their operations."""

    def __init__(self, names):
        super().__init__()
        self.names = names
        self.operation, self.station, self.kind = nn.Linear(8, WIDTH), nn.Linear(4, WIDTH), nn.Embedding(4, 8)
        self.station_layers = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in range(LAYERS))
        self.operation_layers = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in range(LAYERS))
        self.score = nn.Sequential(nn.Linear(2 * WIDTH + 8, 2 * WIDTH), nn.ReLU(), nn.Linear(2 * WIDTH, 1))

    def logits(self, graph):
        operations, stations = self.operation(graph["operations"]), self.station(graph["stations"])
        for station_layer, operation_layer in zip(self.station_layers, self.operation_layers, strict=True):
            stations = stations + station_layer(torch.cat([stations, graph["to_stations"] @ operations], -1)).relu()
            heard = [operations, pick(operations, graph["next"]), graph["to_operations"] @ stations]
            operations = operations + operation_layer(torch.cat(heard, -1)).relu()
        chosen = pick(operations, graph["chosen"])
        parts = [chosen, (graph["deciding"] @ stations).expand_as(chosen), self.kind(graph["kind"].clamp(min=0))]
        return self.score(torch.cat(parts, -1))[..., 0].masked_fill(graph["kind"] < 0, -1e9).log_softmax(-1)

    @torch.no_grad()
    def forward(self, observation, mask):
        """The best action for one observation, as `reman_gym.evaluate` asks for it."""
        return int(self.logits(dense({name: array[None] for name, array in observation.items()}, self.names)).argmax())


@torch.no_grad()
def play(envs, policy, seeds, explore):
    """Play an episode in each env. Return the makespans, and what `learn` needs of each step."""
    graphs, _ = envs.reset(seed=seeds)
    makespans, playing, steps = np.zeros(envs.num_envs), np.arange(envs.num_envs), []
    while len(playing):
        graph = dense({name: array[playing] for name, array in graphs.items()}, policy.names)
        logits = policy.logits(graph)
        chosen = torch.multinomial(logits.exp(), 1) if explore else logits.argmax(-1, keepdim=True)
        steps.append((playing, graph, chosen, logits.gather(1, chosen)))
        actions = np.zeros(envs.num_envs, dtype=int)
        actions[playing] = chosen[:, 0].numpy()
        graphs, rewards, over, _, _ = envs.step(actions)
        makespans[playing] -= rewards[playing]  # an hour costs a dollar
        playing = playing[~over[playing]]
    return makespans, steps


def learn(policy, optimiser, makespans, steps, generator):
    """PPO's clipped update. A minibatch is one step of all the envs."""
    groups = makespans.reshape(-1, COPIES)
    gains = (groups.mean(axis=1, keepdims=True) - groups) / (groups.std(axis=1, keepdims=True) + 1e-6)
    advantages = torch.tensor(gains, dtype=torch.float32).view(-1, 1)
    for _ in range(EPOCHS):
        for index in generator.permutation(len(steps)):
            playing, graph, chosen, before = steps[index]
            ratio, advantage = (policy.logits(graph).gather(1, chosen) - before).exp(), advantages[playing]
            loss = -torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage).sum() / len(advantages)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()


def draw(curve, path):
    figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
    axes.plot(*zip(*curve, strict=True), marker="o", markersize=3, label="the graph policy, on the validation shops")
    axes.axhline(0, color="grey", linestyle="--", label="most work remaining")
    axes.set(xlabel="CPU minutes", ylabel="makespan above the rule's (%)")
    axes.legend()
    figure.savefig(path, dpi=120)
    plt.close(figure)


def score(policy, shops, tests, label):
    seeds = range(TEST_SEED, TEST_SEED + tests)
    found = reman_gym.evaluate(policy, ENV, baselines=[RULE], seeds=seeds, observation="graph", generator=shops)
    print(f"on {tests} {label}: {found.difference('yours', RULE, 'makespan'):+.1f}% against {RULE}")
    return found


def main(rounds=100, shops=16, tests=200, picture="graph_ppo.png", seed=0):
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    generator = np.random.default_rng(seed)
    envs, checks = (gymnasium.make_vec(ENV, n, observation="graph", generator=SHOPS) for n in (shops * COPIES, tests))
    validation = range(VALIDATION_SEED, VALIDATION_SEED + tests)
    rule = list(reman_gym.compare([RULE], ENV, seeds=validation, generator=SHOPS).values(RULE, "makespan").values())
    policy = GraphPolicy(envs.graph_features)
    optimiser = torch.optim.Adam(policy.parameters(), LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0.05, rounds)
    curve, best = [], policy
    for done in range(rounds + 1):
        if done % 5 == 0 or done == rounds:
            above = 100 * np.mean(play(checks, policy, list(validation), explore=False)[0] / rule - 1)
            if all(above < earlier for _, earlier in curve):
                best = copy.deepcopy(policy)
            curve.append((time.process_time() / 60, above))
            print(f"round {done}, {curve[-1][0]:.1f} CPU minutes: {above:+.1f}% against {RULE}", flush=True)
        if done < rounds:
            seeds = generator.integers(TEST_SEED, size=shops).repeat(COPIES).tolist()  # below the test seeds
            learn(policy, optimiser, *play(envs, policy, seeds, explore=True), generator)
            schedule.step()
    draw(curve, picture)
    score(best, replace(SHOPS, equal_times=0, unrelated_times=0), tests, "classic test shops")
    return score(best, SHOPS, tests, "test shops")


if __name__ == "__main__":
    main()
