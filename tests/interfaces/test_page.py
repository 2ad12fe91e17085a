"""The page on the queue and the graph says what the code does."""

import re
from pathlib import Path

import reman_gym
from reman_gym.interfaces.features import describe
from reman_gym.interfaces.graph.arrays import ARRAYS
from reman_gym.interfaces.queue.features import RowFeatures, ShopFeatures
from tests.playing import make

PAGE = (Path(__file__).parents[2] / "docs" / "queue-and-graph.md").read_text(encoding="utf-8")


def tables(header):
    """The rows of each table with this header, as tuples of cells."""
    bodies = re.findall(re.escape(header) + r"\n[-|]+\n(.*?)\n\n", PAGE, re.DOTALL)
    return [[tuple(map(str.strip, line.split("|")[1:-1])) for line in body.splitlines()] for body in bodies]


def test_the_queues_tables_are_the_codes():
    expected = [[(f"`{f.name}`", f.meaning) for f in describe(kind)] for kind in (RowFeatures, ShopFeatures)]
    assert tables("| feature | meaning |") == expected


def test_the_graphs_tables_are_the_codes():
    env = make(observation="graph")
    (arrays,), (edges,) = tables("| array | a row for each | holds |"), tables("| source | edge | target |")
    assert sorted(row[0].strip("`") for row in arrays) == sorted(env.observation_space)
    columns = [
        (f"`{name}`", f"`{f.name}`", f.meaning) for name in env.graph_features for f in describe(ARRAYS[name][0])
    ]
    assert tables("| array | column | meaning |") == [columns]
    found = reman_gym.hetero_data(env.reset(seed=0)[0]).edge_types
    assert sorted(tuple(cell.strip("`") for cell in row) for row in edges) == sorted(found)


def test_its_python_runs(capsys):
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), {})
    assert len(capsys.readouterr().out.splitlines()) == 3
