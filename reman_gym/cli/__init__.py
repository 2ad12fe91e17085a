"""The `reman-gym` command. Each subcommand is a thin call to a public function."""

import sys
from typing import Annotated

import typer

import reman_gym
from reman_gym.cli import data, experiments, running
from reman_gym.cli.methods import refuse_expanded_pattern
from reman_gym.cli.output import allow_any_text, printing_notes, say
from reman_gym.cli.stopping import stopping_promptly
from reman_gym.errors import RemanGymError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for _command in (
    running.compare,
    running.solve,
    data.generate,
    data.check,
    experiments.train,
    experiments.tune,
    experiments.reproduce,
    experiments.leaderboard,
    running.report,
    running.gif,
    data.net,
):
    app.command()(_command)

_shop = typer.Typer(help="Write or summarise a shop.", no_args_is_help=True)
_shop.command("write")(data.write_shop)
_shop.command("summary")(data.summarise_shop)
app.add_typer(_shop, name="shop")


def _version(wanted: bool) -> None:
    if wanted:
        print(reman_gym.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True)] = False,
) -> None:
    """A remanufacturing job shop with alternative routings: baselines, agents and their comparison."""


def main() -> None:
    """Run a command. Our own errors end it with a line for each fault and exit code 2."""
    allow_any_text()
    try:
        with stopping_promptly(), printing_notes():
            refuse_expanded_pattern(sys.argv[1:])
            app()
    except (RemanGymError, OSError) as error:
        for line in str(error).split("\n"):
            say(f"error: {line}")
        sys.exit(2)
    except MemoryError:
        say("error: there is not enough memory for this; lower --days, --arrival-rate or --jobs")
        sys.exit(2)
