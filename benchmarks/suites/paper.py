"""Ao and Li's own estimator, which trains for minutes, on the tasks of their paper."""

import copy

import numpy as np
from scipy.special import ndtr

import skentropy as sk
from benchmarks import judges
from benchmarks.declaration import Benchmark, Case, grid
from benchmarks.peers.entropy import standardized
from benchmarks.tasks import textbook


@standardized
def paper_recipe(X: np.ndarray, layers: int) -> float:
    """Ao and Li's: a MAF on one half, truncated KSG on the other.

    Training is Adam at 1e-4 on batches of 100, with a patience of 20 epochs. Their
    code drops rows that round onto the cube's faces; here they are kept just inside.
    """
    import torch
    import zuko

    torch.manual_seed(0)
    rows = torch.tensor(X, dtype=torch.float32)
    half = len(X) // 2
    validation, training, held_out = rows.tensor_split([half // 10, half])
    flow = zuko.flows.MAF(
        X.shape[1],
        transforms=layers,
        hidden_features=(50, 50),
        activation=torch.nn.Tanh,
    )
    optimizer = torch.optim.Adam(flow.parameters(), 1e-4, fused=True)
    best_loss, best, waited = np.inf, flow, 0
    while waited < 20:
        for batch in training[torch.randperm(len(training))].split(100):
            optimizer.zero_grad()
            (-flow().log_prob(batch).mean()).backward()
            optimizer.step()
        with torch.no_grad():
            loss = -flow().log_prob(validation).mean().item()
        waited += 1
        if loss < best_loss:
            best_loss, best, waited = loss, copy.deepcopy(flow), 0
    with torch.no_grad():
        z, log_det = best.double()().transform.call_and_ladj(held_out.double())
    z, log_det = z.numpy(), log_det.numpy()
    log_det -= np.sum(z**2 + np.log(2 * np.pi), axis=1) / 2
    cube = np.clip(ndtr(z), 1e-15, 1 - 1e-15)
    return sk.knn_entropy(cube, method="ksg", support=(0, 1)) - log_det.mean()


def with_layers(seed: int, task: str, layers: int) -> Case:
    X, truth = textbook.sample(task, seed)
    return Case((X,), truth, {"layers": layers})


ROSENBROCK = Benchmark(
    "Joint entropy beside Ao and Li's recipe, with the layers of their appendix D.1.",
    grid(task=["hybrid-10", "hybrid-flat-10"], layers=10)
    + grid(task=["even-10", "even-flat-10"], layers=5),
    with_layers,
    {"ours": lambda X, layers: sk.entropy(X)},
    judges.estimate,
    {"paper": paper_recipe},
)
