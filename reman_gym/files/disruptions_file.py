"""A run's failures and true operation times, as JSON."""

from reman_gym.files.atomic import PathLike
from reman_gym.files.documents import MAX_JSON_BYTES, read_json, record, typed, write_json
from reman_gym.files.text import PlaceError, check_version, reading
from reman_gym.model import Disruptions, Failure

FORMAT = 1

_TOP = {"format": int, "failures": list, "true_times": list}
_FAILURE = {"workstation": str, "start": float, "end": float}
_TRUE_TIME = {"product": str, "core": str, "routing": str, "step": int, "hours": float}


def write_disruptions(disruptions: Disruptions, path: PathLike) -> None:
    """Write failures and true times as JSON, in hours from the start."""
    failures = (dict(zip(_FAILURE, failure, strict=True)) for failure in disruptions.failures)
    times = (dict(zip(_TRUE_TIME, (*key, hours), strict=True)) for key, hours in disruptions.true_hours.items())
    write_json(path, {"format": FORMAT}, {"failures": failures, "true_times": times})


def read_disruptions(path: PathLike) -> Disruptions:
    """Read what `write_disruptions` wrote. Either list may be left out."""
    with reading(path, MAX_JSON_BYTES) as file:
        data = typed("top level", read_json(file), dict)
        check_version(data.get("format", FORMAT), FORMAT)
        record("", data, _TOP, optional=("failures", "true_times"))
        failures = tuple(
            Failure(**record(f"failures[{index}]", entry, _FAILURE))
            for index, entry in enumerate(data.get("failures", ()))
        )
        true_hours: dict[tuple[str, str, str, int], float] = {}
        for index, entry in enumerate(data.get("true_times", ())):
            record(f"true_times[{index}]", entry, _TRUE_TIME)
            key = entry["product"], entry["core"], entry["routing"], entry["step"]
            if key in true_hours:
                raise PlaceError(f"true_times[{index}]", "this operation has a time already; keep one")
            true_hours[key] = entry["hours"]
        return Disruptions(failures, true_hours)
