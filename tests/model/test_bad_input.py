"""Bad input is refused with its argument and place, and the odd but valid cases solve."""

import numpy as np
import pytest
from scipy import sparse

import fastbilevel as fb

INF, NAN = np.inf, np.nan


def problem(**changes):
    arguments = {
        "preferences": [[1, 0, 0], [1, 0, -INF]],
        "requests": [1, 1],
        "value": lambda nodes, loads: -(loads**2),
    }
    return fb.Problem(**arguments | changes)


def download(**changes):
    return fb.FlexibleTraffic(
        **{"name": "download", "preferences": [[1, 0, 0], [1, 0, -INF]], "requests": [1, 1]} | changes
    )


def network(**changes):
    arguments = {
        "trajectories": [[0, 0, 1], [0, 1, 1]],
        "contract_of": [0, 0],
        "contracts": [fb.Contract("standard")],
        "traffic": [download()],
        "threshold": [0, 0],
        "capacity": [2, 2],
    }
    return fb.Network(**arguments | changes)


def web(load):
    return fb.FixedTraffic("web", load)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"preferences": [[1, 0, 0], [1, NAN, 0]]}, "preferences is nan at customer 1, node 1"),
        ({"preferences": [[1, 0, INF], [1, 0, 0]]}, "preferences is inf at customer 0, node 2"),
        (
            {"preferences": sparse.csr_array([[1, 0, 0], [0, 1, NAN]])},
            "preferences is nan at customer 1, node 2",
        ),
        (
            {"preferences": sparse.csc_array([[1, INF, 0], [0, 1, 0]])},
            "preferences is inf at customer 0, node 1",
        ),
        (
            {"preferences": sparse.csr_array(([1.0, 1.0], [0, 5], [0, 1, 2]), (2, 3))},
            "preferences is a broken",
        ),
        ({"preferences": [1, 0, 0]}, r"preferences has shape \(3,\)"),
        ({"preferences": [[1, 0, 0], [1, 0]]}, "preferences is not a rectangular"),
        ({"requests": [1, 1, 1]}, r"requests has shape \(3,\)"),
        ({"requests": [1, NAN]}, "requests is nan at customer 1"),
        ({"requests": [INF, 1]}, "requests is inf at customer 0"),
        ({"requests": [1, 1.5]}, "requests is 1.5 at customer 1"),
        ({"requests": [-1, 1]}, "requests is -1 at customer 0"),
        ({"requests": [1, 3]}, "requests is 3 at customer 1, who has only 2 options"),
        ({"capacity": [1, 1]}, r"capacity has shape \(2,\)"),
        ({"capacity": [1, NAN, 1]}, "capacity is nan at node 1"),
        ({"capacity": [1, 1, -1]}, "capacity is -1 at node 2"),
        ({"value": lambda nodes, loads: np.where(nodes == 1, loads**2, 0)}, "value is not concave at node 1"),
        ({"value": lambda nodes, loads: 1e-30 * loads**2}, "value is not concave at node 0"),
        ({"value": lambda nodes, loads: np.where(nodes == 2, NAN, 0)}, "value is nan at node 2"),
        ({"value": lambda nodes, loads: np.where(loads == 2, INF, 0)}, "value is inf at node 0, load 2"),
        ({"value": lambda nodes, loads: 0}, "value returned"),
        ({"value": [0, 1]}, "value is list"),
    ],
)
def test_bad_problem(changes, message):
    with pytest.raises(fb.InputError, match=message):
        problem(**changes)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: download(preferences=[[1, 0, 0], [NAN, 0, 0]]),
            "of 'download' is nan at customer 1, slot 0",
        ),
        (
            lambda: download(preferences=[[1, INF, 0], [0, 0, 0]]),
            "of 'download' is inf at customer 0, slot 1",
        ),
        (lambda: download(requests=[1]), "requests of 'download' has shape"),
        (lambda: download(requests=[1, 0.5]), "requests of 'download' is 0.5 at customer 1"),
        (lambda: download(requests=[-2, 1]), "requests of 'download' is -2 at customer 0"),
        (lambda: download(sensitivity=[1, 0]), "sensitivity of 'download' is 0.0 at customer 1"),
        (lambda: download(sensitivity=[-1, 1]), "sensitivity of 'download' is -1.0 at customer 0"),
        (lambda: download(sensitivity=[1, NAN]), "sensitivity of 'download' is nan at customer 1"),
        (lambda: download(sensitivity=[1]), "sensitivity of 'download' has shape"),
        (lambda: fb.Contract("gold", sensitivity=0), "sensitivity of contract 'gold' is 0"),
        (lambda: fb.Contract("gold", weight=NAN), "weight of contract 'gold' is nan"),
        (lambda: fb.Contract("gold", steepness=INF), "steepness of contract 'gold' is inf"),
        (lambda: web([[[0, -1]]]), "load of 'web' is -1 at contract 0, slot 0, cell 1"),
        (lambda: network(traffic=[web(np.zeros((1, 3, 3)))]), "load of 'web' has shape"),
        (lambda: network(trajectories=[[0, 0, 2], [0, 1, 1]]), "trajectories is 2 at customer 0, slot 2"),
        (lambda: network(trajectories=[[0, 0, 1], [-2, 1, 1]]), "trajectories is -2 at customer 1, slot 0"),
        (lambda: network(trajectories=[[0, 0, 1], [0, NAN, 1]]), "trajectories is nan at customer 1, slot 1"),
        (lambda: network(trajectories=[[0, 0], [0, 1]]), "preferences of 'download' has shape"),
        (
            lambda: network(trajectories=[[0, 0, 0], [-1, -1, 0]]),
            "is 1 at customer 1, who has only 0 options",
        ),
        (lambda: network(contract_of=[0, 1]), "contract_of is 1 at customer 1"),
        (lambda: network(contract_of=[0]), "contract_of has shape"),
        (lambda: network(threshold=[0]), "threshold has shape"),
        (lambda: network(threshold=[0, NAN]), "threshold is nan at cell 1"),
        (lambda: network(threshold=[3, 0]), "threshold is 3.0 at cell 0"),
        (lambda: network(capacity=[2, INF]), "capacity is inf at cell 1"),
        (
            lambda: network(traffic=[download(requests=[1, 3])]),
            "'download' is 3 at customer 1, who has only 2",
        ),
        (
            lambda: network(traffic=[download(), download(name="backup", requests=[0, 1])]),
            "'download' and 'backup' share an option at customer 1, slot 0",
        ),
        (
            lambda: network(satisfaction=lambda load, *_: 1 / (1 + load)),
            "satisfaction is not concave at cell 0",
        ),
        (lambda: network(satisfaction=lambda load, *_: load), "satisfaction rises at cell 0"),
        (lambda: fb.solve(problem(), "majorization"), "majorization.* customer 1 may not use node 2"),
        (lambda: fb.solve(network(), "majorization"), r"customer 0 may not use node 1 \(slot 0, cell 1\)"),
        (lambda: fb.solve(problem(), "simplex"), "method is 'simplex'"),
        (lambda: fb.solve(problem(), time_limit=-1), "time_limit is -1"),
    ],
)
def test_bad_network_or_call(build, message):
    with pytest.raises(fb.InputError, match=message):
        build()


def test_the_error_is_a_value_error():
    assert issubclass(fb.InputError, ValueError)


VALID = {
    "no customers": (lambda: problem(preferences=np.zeros((0, 3)), requests=[]), 0),
    "no requests": (lambda: problem(requests=[0, 0]), 0),
    "no options and no requests": (lambda: problem(preferences=[[1, 0], [-INF, -INF]], requests=[1, 0]), -1),
    "no freedom": (lambda: problem(requests=[3, 2]), -9),
    "a node that nobody visits": (lambda: problem(preferences=[[1, -INF, 0], [1, -INF, 0]]), -2),
    "stored zeros": (lambda: problem(preferences=sparse.csr_array(([0, 0, 0], [0, 1, 0], [0, 2, 3]))), -2),
    "concave up to rounding": (
        lambda: problem(preferences=np.eye(40, 2), requests=np.ones(40), value=lambda _, loads: 0.1 * loads),
        4,
    ),
    "a network with no customers": (
        lambda: network(
            trajectories=np.zeros((0, 3)),
            contract_of=[],
            traffic=[download(preferences=np.zeros((0, 3)), requests=[])],
        ),
        0,
    ),
    "a network with no traffic": (lambda: network(traffic=[]), 0),
    "a cell that nobody visits": (lambda: network(threshold=[2, 2, 2], capacity=[2, 2, 2]), 2),
}


@pytest.mark.parametrize("method", ["auto", "greedy"])
@pytest.mark.parametrize("name", VALID)
def test_valid_edge_case(name, method):
    build, objective = VALID[name]
    model = build()
    solution = fb.solve(model, method)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(objective))
    assert fb.verify(model, solution).failures == ()


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_fixed_traffic_alone_above_capacity(method):
    model = network(traffic=[download(), web([[[5, 0], [0, 0], [0, 3]]])])
    solution = fb.solve(model, method)
    assert (solution.status, solution.overflow) == ("over_capacity", 4)
    assert solution.over_capacity.tolist() == [[0, 0], [2, 1]]
    assert fb.verify(model, solution).failures == ()
