"""Files that release 1 stored open whole, and its unfinished runs go on."""

import json
import shutil
from importlib.metadata import version

import numpy as np
import pytest

from reman_gym import Agent, files
from tests.release_1 import stored
from tests.release_1.digest import differences, recorded
from tests.release_1.scenarios import PUMPS
from tests.release_1.stored import FOLDER


@pytest.mark.parametrize("name", recorded("stored"))
def test_a_stored_file_reads_as_in_release_1(name):
    assert not list(differences(recorded("stored")[name], stored.CASES[name]()))


@pytest.mark.parametrize("algo", stored.TRAINING)
def test_an_unfinished_training_run_resumes_and_ends_as_in_release_1(algo, tmp_path):
    unfinished, finished = FOLDER / f"unfinished-{algo}", FOLDER / f"finished-{algo}"
    folder = shutil.copytree(unfinished, tmp_path / "run")
    agent = stored.train(folder, algo)
    before, after, expected = (json.loads((f / "training.json").read_bytes()) for f in (unfinished, folder, finished))
    assert (before["rounds"], after["rounds"]) == (1, 2)
    assert after["curve"][:2] == before["curve"]
    assert after["commands"] == ["the first call"]  # it did not start again
    if algo == "ppo" and not version("torch").startswith("2.13."):
        pytest.skip("the weights were recorded with torch 2.13, and others draw other actions from the same seed")
    # Another processor's rounding may tip a few decisions, so the weights need only be close beside the update's size.
    assert after["steps"] == pytest.approx(expected["steps"], rel=0.01)
    start, end = Agent.load(unfinished).vector, Agent.load(finished).vector
    assert np.linalg.norm(agent.vector - end) < 0.1 * np.linalg.norm(end - start)


def test_what_release_1_could_state_is_written_as_it_wrote_it(tmp_path):
    """So release 1 can open it."""
    kinds = {
        "orders.csv": (lambda path: files.read_orders(path, PUMPS), files.write_orders),
        "dated.orders.csv": (lambda path: files.read_orders(path, PUMPS), files.write_orders),
        "schedule.csv": (files.read_schedule, files.write_schedule),
        "schedule.json": (files.read_schedule, files.write_schedule),
        "disruptions.json": (files.read_disruptions, files.write_disruptions),
        "pumps.toml": (files.read_shop, files.write_shop),
    }
    for name, (read, write) in kinds.items():
        write(read(FOLDER / name), tmp_path / name)
        written, expected = (
            [line for line in (folder / name).read_text("utf-8").splitlines() if not line.startswith("#")]
            for folder in (tmp_path, FOLDER)
        )
        assert written == expected, name
