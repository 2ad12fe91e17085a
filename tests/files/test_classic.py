"""Classic job-shop files, written here from the instances that job-shop-lib ships."""

import pytest
from job_shop_lib.benchmarking import load_benchmark_instance

from reman_gym.errors import InputError
from reman_gym.files import machine_tools, read_orders

TINY = "2 2\n0 3 1 4\n1 5 0 6\n"
PREAMBLES = {
    "bare": "",
    "comments": "#+++++++++\n# instance, 6 6\n\n",
    "collection": " +++++++++\n\n instance x\n\n +++++++++\n Someone's 10x5 instance (Table 3, instance 1)\n",
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "instance.txt"


@pytest.mark.parametrize("preamble", PREAMBLES)
@pytest.mark.parametrize(("name", "first_machine"), [("ft06", 0), ("la01", 0), ("la01", 1)])
def test_a_classic_file_gives_its_jobs_as_cores(path, name, first_machine, preamble):
    source = load_benchmark_instance(name)
    jobs = [" ".join(f"{op.machine_id + first_machine:2} {op.duration:3}" for op in job) for job in source.jobs]
    path.write_text(PREAMBLES[preamble] + "\n".join([f" {len(jobs)} {source.num_machines}", *jobs, " +++"]))
    orders = read_orders(path)
    assert orders.times.hours.tolist() == [op.duration for job in source.jobs for op in job]
    assert orders.times.workstation.tolist() == [op.machine_id for job in source.jobs for op in job]
    assert (len(orders.score), orders.due.tolist(), orders.penalty) == (len(jobs), [0], 24)
    assert {station.cost_per_hour for station in orders.shop.workstations} == {0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TINY.replace(" 0 6", ""), "line 3: it has 2 values; a job needs 4"),
        (TINY.replace("2 2", "3 2"), "announces 3 jobs and lists 2"),
        (TINY.replace("2 2", "1 2"), "announces 1 jobs and lists 2"),
        (TINY.replace("1 4", "7 4"), "line 2: there is no machine 7"),
        (TINY.replace("1 4", "1 -4"), "line 2: '-4' is not a time"),
        (TINY + "instance two\n" + TINY, "line 5: a second instance"),
        ("999999 2\n", "the limit is 1 to 10,000 jobs"),
    ],
)
def test_a_fault_is_named(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_orders(path)


def test_a_second_shop_is_refused(path):
    path.write_text(TINY)
    with pytest.raises(InputError, match="brings its own shop"):
        read_orders(path, machine_tools())
