"""A learned policy: one small network that scores each row, and its file format."""

import hashlib
import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from reman_gym.agents.scorer import UNITS, pack, play_scorer
from reman_gym.envs.scenarios import scenario as make_scenario
from reman_gym.errors import InputError
from reman_gym.executor.history import outcome
from reman_gym.executor.loading import SPARE, Loader, load
from reman_gym.executor.memory import Arena, header
from reman_gym.files.atomic import PathLike, replacing
from reman_gym.interfaces.rows.interface import Rows
from reman_gym.model import Instance, Result, Scenario
from reman_gym.model.arrays import Singles, same_fields

KIND, FORMAT = "reman-gym agent", 1
WEIGHTS_FILE = "agent.safetensors"
SHIPPED = ("pretrained", "pretrained-ppo", "pretrained-disrupted")
TENSORS = ("hidden", "gate", "output")


def read_tensors(path: Path, kind: str, version: int) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays of a safetensors file, and the JSON in its metadata. Nothing is unpickled."""
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            description = json.loads((file.metadata() or {})[kind])
        found = int(description["format"])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or 'no such file'}") from None
    except safetensors.SafetensorError as error:
        _refuse_other_models(path)
        raise InputError(f"{path} is cut short or damaged ({error})") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is not a {kind} file") from None
    if found > version:
        raise InputError(f"{path} has format {found}, and this version reads up to {version}; upgrade reman-gym")
    return tensors, description


def _refuse_other_models(path: Path) -> None:
    """Say what a file is that another library saved. Opening it would unpickle it, which is left to its owner."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile):
        if path.suffix.lower() != ".safetensors":
            raise InputError(f"{path} is not a reman-gym agent, which is a .safetensors file or its folder") from None
        return
    if "policy.pth" in names:
        raise InputError(
            f"{path} is a Stable-Baselines3 model. Load it in a file of your own, as in "
            f"model = MaskablePPO.load({path.name!r}) in mine.py, and name it as mine:model"
        )
    raise InputError(f"{path} is a zip archive, as torch and other libraries save, and not a reman-gym agent")


def write_tensors(path: Path, kind: str, tensors: dict[str, NDArray[Any]], description: dict[str, Any]) -> None:
    contiguous = {name: np.ascontiguousarray(tensor) for name, tensor in tensors.items()}
    with replacing(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(contiguous, {kind: json.dumps(description)}))


@dataclass(frozen=True, eq=False, repr=False)
class Agent:
    """Plays the row with the highest `row . (gate' [shop, 1]) + output . relu(hidden' [row, shop, 1])`.

    The weights name the features that they read, so they run in any env that has those features.
    """

    row_features: tuple[str, ...]
    shop_features: tuple[str, ...]
    hidden: Singles  # (row features + shop features + 1, UNITS)
    gate: Singles  # (shop features + 1, row features)
    output: Singles  # (UNITS,)

    def __post_init__(self) -> None:
        rows, shop = len(self.row_features), len(self.shop_features)
        for name, shape in zip(TENSORS, ((rows + shop + 1, UNITS), (shop + 1, rows), (UNITS,)), strict=True):
            tensor = np.array(getattr(self, name), dtype=np.float32)
            if tensor.shape != shape or not np.isfinite(tensor).all():
                raise InputError(f"the weights '{name}' must be finite numbers of shape {shape}")
            object.__setattr__(self, name, tensor)

    @classmethod
    def random(cls, scenario: Scenario, generator: np.random.Generator) -> "Agent":
        """An untrained agent that reads every feature of the scenario."""
        rows, shop = _names(Rows(scenario))
        hidden = generator.normal(0, 0.3, (len(rows) + len(shop) + 1, UNITS)).astype(np.float32)
        output = generator.normal(0, 0.01, UNITS).astype(np.float32)
        return cls(rows, shop, hidden, np.zeros((len(shop) + 1, len(rows)), dtype=np.float32), output)

    @classmethod
    def load(cls, source: PathLike) -> "Agent":
        """Load a shipped agent by name, a trained folder, or a weights file."""
        path = Path(__file__).with_name("weights") / str(source) if source in SHIPPED else Path(source)
        if path.is_dir():
            path /= WEIGHTS_FILE
        tensors, description = read_tensors(path, KIND, FORMAT)
        try:
            names = (tuple(map(str, description[key])) for key in ("row_features", "shop_features"))
            return cls(next(names), next(names), *(tensors[name] for name in TENSORS))
        except (KeyError, TypeError, InputError) as error:
            raise InputError(f"{path} is damaged: {error}") from None

    def save(self, folder: PathLike) -> None:
        """Write the weights into a folder, or as a file if the name ends in .safetensors. Either is then a method."""
        path = Path(folder)
        if path.suffix.lower() != ".safetensors" or path.is_dir():
            path /= WEIGHTS_FILE
        elif path.is_file() and path.stat().st_size:
            try:
                read_tensors(path, KIND, FORMAT)
            except InputError as error:
                raise InputError(f"{error}, so it is not replaced; choose another name") from None
        description = {
            "format": FORMAT,
            "row_features": self.row_features,
            "shop_features": self.shop_features,
        }
        tensors = {name: getattr(self, name) for name in TENSORS}
        write_tensors(path, KIND, tensors, description)

    def fitted_to(self, scenario: Scenario) -> "Agent":
        """The same policy over all the scenario's features, in their order."""
        rows, shop = _names(Rows(scenario))
        if (rows, shop) == (self.row_features, self.shop_features):
            return self
        row_index, shop_index = (
            _find(self.row_features, rows, scenario),
            _find(self.shop_features, shop, scenario),
        )
        hidden = np.zeros((len(rows) + len(shop) + 1, UNITS), dtype=np.float32)
        hidden[[*row_index, *(len(rows) + index for index in shop_index), -1]] = self.hidden
        gate = np.zeros((len(shop) + 1, len(rows)), dtype=np.float32)
        gate[np.ix_([*shop_index, -1], row_index)] = self.gate
        return Agent(rows, shop, hidden, gate, self.output)

    def policy(self, scenario: Scenario) -> "RowPolicy":
        """The agent as a function of observation and mask, for an env of the scenario."""
        return RowPolicy(self.fitted_to(scenario))

    def run(self, instance: Instance, **options: Any) -> Result:
        """Play an instance inside the executor. `options` are the env's `candidates` and `offer`."""
        rows = Rows(instance.scenario, **options)
        arena = load(rows.arena(logs=True), instance)
        self.fitted_to(instance.scenario)._play(arena, rows)
        return replace(outcome(arena, instance), method="agent")

    def costs(self, scenario: Scenario, seeds: Sequence[int]) -> list[tuple[float, int]]:
        """Each seed's `tc_all`, and its episode's number of steps."""
        rows, agent = Rows(scenario), self.fitted_to(scenario)
        found: list[tuple[float, int]] = []
        loader, arena = Loader(scenario), rows.arena()
        for seed in seeds:
            arena = loader.load(arena, seed, SPARE * (len(seeds) > 1))
            sim = header(arena, rows.kind)
            found.append((agent._play(arena, rows) / max(1, int(sim["products"])), int(sim["decisions"]) - 1))
        return found

    def _play(self, arena: Arena, rows: Rows) -> float:
        return play_scorer(rows, arena, pack(self.hidden, self.gate, self.output))

    @classmethod
    def compile(cls) -> None:
        """Load or compile the kernels now, and not during a timed run."""
        tiny = make_scenario(days=0.02)
        cls.random(tiny, np.random.default_rng(0)).costs(tiny, [0])

    @property
    def vector(self) -> Singles:
        """All weights in one flat array."""
        return np.concatenate([getattr(self, name).ravel() for name in TENSORS])

    def with_vector(self, vector: NDArray[np.floating]) -> "Agent":
        hidden, gate, output = np.split(
            vector.astype(np.float32), [self.hidden.size, self.hidden.size + self.gate.size]
        )
        return replace(
            self, hidden=hidden.reshape(self.hidden.shape), gate=gate.reshape(self.gate.shape), output=output
        )

    @property
    def checksum(self) -> str:
        return hashlib.sha256(
            self.vector.tobytes() + repr((self.row_features, self.shop_features)).encode()
        ).hexdigest()

    def __eq__(self, other: object) -> bool:
        return same_fields(self, other)

    def __repr__(self) -> str:
        return f"Agent({len(self.vector)} weights)"


@dataclass(frozen=True)
class RowPolicy:
    """An agent in NumPy, for stepping an env from Python."""

    agent: Agent

    def __call__(self, observation: Singles, mask: NDArray[Any]) -> int:
        agent = self.agent
        width = len(agent.row_features)
        if len(observation) != len(mask) * width + len(agent.shop_features):
            raise InputError(
                "the observation is not from an env of the scenario that this policy was made for, with "
                "observation='rows'"
            )
        rows = observation[: len(mask) * width].reshape(-1, width)
        shop = np.append(observation[rows.size :], np.float32(1))
        units = np.maximum(0, rows @ agent.hidden[:width] + shop @ agent.hidden[width:])
        return int(np.where(mask, rows @ (shop @ agent.gate) + units @ agent.output, -np.inf).argmax())


def _names(rows: Rows) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return tuple(f.name for f in rows.row_features), tuple(f.name for f in rows.shop_features)


def _find(needed: Sequence[str], present: Sequence[str], scenario: Scenario) -> list[int]:
    if missing := [name for name in needed if name not in present]:
        raise InputError(
            f"the agent needs the features {', '.join(missing)}, which {scenario.env} lacks with these settings; "
            "run it in an env like the one that it was trained in"
        )
    return [present.index(name) for name in needed]
