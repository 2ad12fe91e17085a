"""Plots of many runs: a learning curve, and costs against the arrival rate."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, ScalarFormatter

from reman_gym.plots.style import PALETTE, legend, method_colour, method_colours, new_axes

Series = Mapping[int, float]  # by arrival rate


def _log_costs(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.yaxis.set_minor_formatter(NullFormatter())


def learning_curve(curve: Sequence[tuple[int, float]], baselines: Mapping[str, float], ax: Axes | None = None) -> Axes:
    """Validation cost against training steps, with a level line for each baseline."""
    ax = ax or new_axes((7, 4))
    costs = [cost for _, cost in curve]
    lines = ax.plot([steps for steps, _ in curve], costs, marker=".", color=method_colour("pretrained"))
    lines += [ax.axhline(cost, color=method_colour(name), linestyle="--") for name, cost in baselines.items()]
    if min(*costs, *baselines.values()) > 0:
        _log_costs(ax)
    ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.set(xlabel="training steps", ylabel="tc_all on validation seeds ($ a product)")
    names = [
        f"agent, best {min(costs, default=0):.1f}",
        *(f"{name} {cost:.1f}" for name, cost in baselines.items()),
    ]
    legend(ax, lines, names)
    return ax


def costs_by_rate(costs: Mapping[str, Series], label: str, ax: Axes | None = None, *, log: bool = False) -> Axes:
    """A line for each method against the arrival rate."""
    ax = ax or new_axes((7, 4))
    lines = []
    for (name, series), colour in zip(costs.items(), method_colours(costs), strict=True):
        style = ":" if name == "lower-bound" else "-"
        lines += ax.plot(list(series), list(series.values()), marker=".", linestyle=style, color=colour)
    if log:
        _log_costs(ax)
    ax.set(xlabel="arrival rate (products an hour)", ylabel=label)
    ax.grid(axis="y", alpha=0.3)
    legend(ax, lines, list(costs))
    return ax


def savings_by_rate(ours: Mapping[int, Series], paper: Mapping[int, Series], label: str) -> Axes:
    """One method's saving over another, a pair of lines for each penalty: ours solid, the paper's dashed."""
    ax = new_axes((7, 4))
    lines, names = [], []
    for penalty, colour in zip(ours, PALETTE, strict=False):
        for source, series, style in (("here", ours[penalty], "o-"), ("paper", paper[penalty], "x--")):
            lines += ax.plot(list(series), list(series.values()), style, color=colour, markersize=4)
            names.append(f"penalty {penalty:g}, {source}")
    ax.set(xlabel="arrival rate (products an hour)", ylabel=label)
    ax.grid(axis="y", alpha=0.3)
    legend(ax, lines, names)
    return ax
