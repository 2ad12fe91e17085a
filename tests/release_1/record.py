"""Record what release 1 does, through its public interface. From the repository's root:

    git worktree add ../release-1 d4ff6cb
    PYTHONPATH=../release-1:. python -P -m tests.release_1.record episodes methods interface stored

Record again only to add cases. A pin that fails means that a user's results have changed.
"""

import importlib
import json
import sys
from pathlib import Path

import reman_gym
from tests.release_1.scenarios import HERE


def record(topic):
    module = importlib.import_module(f"tests.release_1.{topic}")
    if topic == "stored":
        module.store()
    lines = (f"{json.dumps(name)}: {json.dumps(case())}" for name, case in module.CASES.items())
    (HERE / "recorded" / f"{topic}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    if Path(reman_gym.__file__).resolve().is_relative_to(HERE.resolve().parents[1]):
        sys.exit("this would record the working tree; put a checkout of release 1 first on PYTHONPATH")
    for topic in sys.argv[1:]:
        record(topic)
