"""Training an agent: the loop around either learner, with validation, checkpoints and logs."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import reman_gym
from reman_gym.agents.agent import START_FILE, UNITS, WEIGHTS_FILE, Agent, check_observation
from reman_gym.agents.curriculum import Curriculum, Learner, Range, usual_ranges
from reman_gym.agents.es import EvolutionStrategy
from reman_gym.agents.settings import DEFAULTS, Evolution, Proximal, changes, settings_for
from reman_gym.agents.starts import is_agent, starting_point
from reman_gym.agents.tensor_files import read_tensors, write_tensors
from reman_gym.agents.validation import baseline_costs, cases_of, rival_of, validation_cost
from reman_gym.envs.scenarios import usual_observation
from reman_gym.envs.spaces import as_scenario
from reman_gym.errors import InputError, check_count, note, require, unknown
from reman_gym.files.atomic import PathLike, check_writable, write_text
from reman_gym.files.best_known import note_public
from reman_gym.generators.asking import names_in, refuse_decided
from reman_gym.model import Scenario
from reman_gym.model.identity import describe
from reman_gym.workers import Spread, progress_bar, workers

DEFAULT_STEPS = {"ppo": 1_000_000, "es": 20_000_000}
VALIDATIONS = 20  # in a run
VALIDATION = 32  # instances, by default
CHECKPOINT_SECONDS = 15
CHECKPOINT_FILE, CHECKPOINT_KIND, CHECKPOINT_FORMAT = "checkpoint.safetensors", "reman-gym checkpoint", 1
SUMMARY_FILE, CURVE_FILE, LOCK_FILE = "training.json", "learning_curve.png", ".lock"


@dataclass
class _Run:
    """All that a checkpoint holds besides arrays. `training.json` shows it too."""

    settings: dict[str, Any]
    baselines: dict[str, float]
    rounds: int = 0
    steps: int = 0
    seconds: float = 0.0
    curve: list[tuple[int, float]] = field(default_factory=list)  # steps and validation cost
    commands: list[str] = field(default_factory=list)


def train(
    out: PathLike,
    algo: str = "ppo",
    env: str | Scenario = "JobShopSmall-v0",
    *,
    steps: int | None = None,
    seed: int = 0,
    arrival_rates: Range | None = None,
    penalties: Range | None = None,
    also: Sequence[str | Scenario] = (),
    init: PathLike | None = None,
    learning_rate: float | None = None,
    validation: int = VALIDATION,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
    command: str | None = None,
    observation: str | None = None,
    units: int | None = None,
    ignore: Sequence[str] = (),
    validation_orders: Any = None,
    **learner_settings: Any,
) -> Agent:
    """Train an agent. Called again with the same settings, a run that was stopped resumes.

    Args:
        out: The folder for the weights, the checkpoint and the logs. It is then a method.
        algo: "ppo" or "es".
        env: The id or the `Scenario` to train in.
        steps: How many decisions to learn from: by default 1 million for `ppo` and 20 million for `es`.
        seed: The same seed gives the same weights on one machine.
        arrival_rates: The range that episodes draw from: by default 5/8 to 11/8 of the env's.
        penalties: Likewise: by default 1/3 to 5/3 of the env's.
        also: More ids or scenarios, which share half of the episodes.
        init: An agent to start from, a rule to imitate first, or a hand-set rule: "prices" or "most-work".
        learning_rate: At the start. It falls to a tenth over the run.
        validation: How many validation instances the best weights are chosen on.
        jobs: How many cores to use. None uses all.
        scheduler: The address of a Dask cluster to run on instead.
        progress: Whether to show a progress bar.
        command: A command line to record in `training.json`.
        observation: "rows" or "queue": by default that of `init`, or else the id's own.
        units: How many hidden units the network has; by default 32.
        ignore: The names of features that it does not read.
        validation_orders: A folder or a list of order books or job-shop files to choose the best weights on instead.
        **learner_settings: For `es`: `pairs`, `noise`, `episodes`, `averaging`, `decay` and `focus`. For `ppo`: `envs`,
            `update_steps`, `batch_size`, `epochs`, `gamma`, `gae_lambda`, `clip_range` and `entropy`.

    Returns:
        The `Agent` that did best in validation.
    """
    if algo not in DEFAULT_STEPS:
        raise InputError(unknown("algo", algo, DEFAULT_STEPS))
    if algo == "ppo" and scheduler is not None:
        raise InputError("ppo trains in one process; a scheduler serves es only")
    scenario = as_scenario(env, {})
    if observation is None:
        observation = Agent.load(init).observation if init and is_agent(init) else usual_observation(scenario.env)
    tuning = settings_for(algo, check_observation(observation), learning_rate=learning_rate, **learner_settings)
    budget = check_count("steps", DEFAULT_STEPS[algo] if steps is None else steps)
    if isinstance(tuning, Proximal) and budget > tuning.update_steps:  # whole updates, and no more than was asked for
        budget -= budget % tuning.update_steps
    refuse_decided(scenario, arrival_rate=arrival_rates, penalty=penalties)
    usual_rates, usual_penalties = usual_ranges(scenario)
    curriculum = Curriculum(
        scenario,
        arrival_rates or usual_rates,
        penalties or usual_penalties,
        tuple(as_scenario(other, {}) for other in also),
    )
    cases = curriculum.validation(validation) if validation_orders is None else cases_of(scenario, validation_orders)
    start, rule = starting_point(init, curriculum, check_count("seed", seed), observation, units, ignore)
    if isinstance(tuning, Evolution) and tuning.focus and (observation != "queue" or len(start.output)):
        raise InputError("focus is for a linear agent of the queue; pass observation='queue' and units=0")
    settings = {
        "algo": algo,
        "seed": seed,
        "scenarios": [describe(each) for each in (scenario, *curriculum.others)],
        "arrival_rates": [float(rate) for rate in curriculum.arrival_rates],
        "penalties": [float(penalty) for penalty in curriculum.penalties],
        "init": "+".join(rule) if rule else start.checksum,
        "learning_rate": learning_rate,
        "validation": validation,
        # Settings at their defaults are left out, so that a new one stops no stored run from resuming.
        **({} if observation == "rows" else {"observation": observation}),
        **({} if len(start.output) == UNITS else {"units": len(start.output)}),
        **({"ignore": sorted(ignore)} if ignore else {}),
        **({} if validation_orders is None else {"validation_orders": describe(cases[0][0])["generator"]}),
        **changes(tuning, DEFAULTS[algo, observation]),
    }
    if validation_orders is not None and validation != VALIDATION:
        note("validation has no effect beside validation_orders, each of which is played once")
    if validation_orders is None and validation < curriculum.covering:
        note(
            f"validation covers the first {validation // 2} of the {len(also)} scenarios in also; "
            f"{curriculum.covering} validation instances would cover all"
        )
    if arrival_rates and scenario.open_ended:
        note("the range of arrival rates draws no orders, since they are given")
    if names_in(scenario) and validation_orders is None:
        note("the validation instances come from the training set; give validation_orders, and score on other files")
    note_public(scenario, *curriculum.others, *([] if validation_orders is None else [cases[0][0]]))
    folder = Path(out)
    with ExitStack() as stack:
        stack.enter_context(_one_torch_thread())
        _check_free(folder)
        stack.enter_context(_locked(folder))
        saved, run = _open(folder, settings)
        spread = stack.enter_context(workers(jobs, scheduler, threads=True))
        if run is None:
            run = _Run(settings, baseline_costs(cases, spread))
            if rule:
                from reman_gym.agents.imitation import imitate

                start = imitate(start, curriculum, *rule, seed)
        if command and command not in run.commands:
            run.commands.append(command)
        learner = _learner(start, curriculum, seed, spread, tuning, saved)
        trainer = _Trainer(folder, run, learner, saved, budget)
        stack.callback(trainer.log.close)
        advance = stack.enter_context(progress_bar("steps", max(1, budget), progress, run.steps))
        while True:
            if trainer.validation_is_due():
                trainer.note(validation_cost(learner.agent(), cases, spread))
            if run.steps >= budget:
                return trainer.best
            best = min(cost for _, cost in run.curve)
            rival = rival_of(run.baselines)
            advance(trainer.learn(), f"best tc_all {best:.2f}, {rival} {run.baselines[rival]:.2f}")


def _check_free(folder: Path) -> None:
    """Refuse a folder in which a new run would overwrite anything."""
    paths = (folder, *(folder / name for name in (WEIGHTS_FILE, START_FILE, SUMMARY_FILE, CURVE_FILE)))
    if any(path.is_file() for path in paths) and not (folder / CHECKPOINT_FILE).exists():
        raise InputError(f"{folder} is taken, and holds no run to resume; train into another folder")
    check_writable(folder, folder=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system frees the lock however this process ends."""
    filelock = require("filelock", "train")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(folder / LOCK_FILE).acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another run is training into {folder}; wait for it, or train into another folder") from None
    with held:
        yield


def _open(folder: Path, settings: dict[str, Any]) -> tuple[dict[str, Any], _Run | None]:
    """The folder's checkpoint, if it has one."""
    path = folder / CHECKPOINT_FILE
    if not path.exists():
        return {}, None
    arrays, description = read_tensors(path, CHECKPOINT_KIND, CHECKPOINT_FORMAT)
    try:
        run = _Run(**description["run"])
    except (KeyError, TypeError):
        raise InputError(f"{path} is damaged; train into another folder") from None
    if changed := [name for name in settings | run.settings if run.settings.get(name) != settings.get(name)]:
        raise InputError(f"{folder} holds a run with other settings ({', '.join(changed)}); train into another folder")
    return arrays, run


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The network is too small to gain from more, and the weights then do not depend on the number of cores."""
    torch = require("torch", "train")
    require("tensorboard", "train")
    usual = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(usual)


def _learner(
    start: Agent, curriculum: Curriculum, seed: int, spread: Spread, tuning: Evolution | Proximal, saved: dict[str, Any]
) -> Learner:
    if isinstance(tuning, Evolution):
        return EvolutionStrategy(start, curriculum, seed, spread, tuning)
    from reman_gym.agents.ppo import ProximalPolicyOptimisation, envs_for

    actions = saved.get("actions", ())  # (steps, envs)
    envs = len(actions[0]) if len(actions) else envs_for(curriculum, tuning)
    return ProximalPolicyOptimisation(start, curriculum, seed, tuning, envs)


class _Trainer:
    """Keeps the folder in step with the learner."""

    def __init__(self, folder: Path, run: _Run, learner: Learner, saved: dict[str, Any], budget: int) -> None:
        from torch.utils.tensorboard import SummaryWriter

        self.folder, self.run, self.learner, self.budget = folder, run, learner, budget
        self.best = learner.agent()
        self._saved_at, self._drawn_at = time.perf_counter(), -math.inf
        if saved:
            learner.restore(saved)
            self.best = self.best.with_vector(saved["best"])
            self._publish()
        else:
            self._checkpoint()
        if not run.steps:
            learner.agent().save(folder / START_FILE)
        self.log = SummaryWriter(str(folder / "tensorboard"), purge_step=run.steps + 1 if saved else None)

    def validation_is_due(self) -> bool:
        if not self.run.curve:
            return True
        last, now = self.run.curve[-1][0], self.run.steps
        return now > last and (
            now >= self.budget or now * VALIDATIONS // self.budget > last * VALIDATIONS // self.budget
        )

    def note(self, cost: float) -> None:
        """Record a validation, and keep the agent if it is the best so far."""
        run = self.run
        if cost < min((earlier for _, earlier in run.curve), default=math.inf):
            self.best = self.learner.agent()
        run.curve.append((run.steps, cost))
        for name, value in {"agent": cost, **run.baselines}.items():
            self.log.add_scalar(f"validation_tc_all/{name}", value, run.steps)
        self.log.flush()
        self._checkpoint()
        self._publish()

    def learn(self) -> int:
        steps = self.learner.learn(self.run.rounds, self.run.steps / self.budget)
        self.run.rounds += 1
        self.run.steps += steps
        if time.perf_counter() > self._saved_at + CHECKPOINT_SECONDS:
            self._checkpoint()
        return steps

    def _checkpoint(self) -> None:
        before, self._saved_at = self._saved_at, time.perf_counter()
        self.run.seconds += self._saved_at - before
        description = {"format": CHECKPOINT_FORMAT, "run": asdict(self.run)}
        arrays = self.learner.state() | {"best": self.best.vector}
        write_tensors(self.folder / CHECKPOINT_FILE, CHECKPOINT_KIND, arrays, description)

    def _publish(self) -> None:
        from reman_gym.plots.experiments import learning_curve
        from reman_gym.plots.style import save

        self.best.save(self.folder)
        summary = {"format": 1, "version": reman_gym.__version__, **asdict(self.run)}
        write_text(self.folder / SUMMARY_FILE, json.dumps(summary, indent=1) + "\n")
        if self.run.steps >= self.budget or time.perf_counter() > self._drawn_at + CHECKPOINT_SECONDS:  # it is slow
            save(learning_curve(self.run.curve, self.run.baselines), self.folder / CURVE_FILE, dpi=100)
            self._drawn_at = time.perf_counter()
