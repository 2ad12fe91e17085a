from reman_gym.files import machine_tools
from reman_gym.net import Net


def test_the_built_in_net_has_the_papers_places():
    net = Net.from_shop(machine_tools())
    assert [place.name for place in net.places] == [*(f"s{k}" for k in range(18)), *(f"w{k}" for k in range(1, 13))]
    outputs = {place.name: place.workstation + 1 for place in net.places if place.kind == "output"}
    assert outputs == {"s13": 2, "s14": 3, "s15": 4, "s16": 6}


def test_it_has_the_arcs_that_the_paper_names():
    arcs = Net.from_shop(machine_tools()).arcs

    def after(place):
        return {target for source, target in arcs if source == place}

    assert after("s0") == {f"t0,{k}" for k in (12, 5, 1, 3, 2, 6, 8, 11)}
    assert after("s13") == {"t13,3", "t13,10", "t13,17"}
    assert after("s16") == {"t16,17", "t16,5"}
    assert after("t3,14") == {"s14", "w3"}
