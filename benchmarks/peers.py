"""The estimators that the defaults are compared with."""

import copy
import warnings

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma, ndtr
from sklearn.mixture import GaussianMixture

from skentropy import knn_entropy


def standardized(estimate):
    """Give a peer standardized columns, as a careful user would."""

    def wrapped(X, **options):
        scale = X.std(axis=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return (
                estimate((X - X.mean(axis=0)) / scale, **options) + np.log(scale).sum()
            )

    return wrapped


@standardized
def classical_kl(X, k=1):
    return knn_entropy(X, k, method="kl")


@standardized
def classical_ksg(X, k=1):
    return knn_entropy(X, k, method="ksg")


def best_mixture(X):
    sizes = [size for size in (1, 2, 4, 8, 16, 32) if 10 * size <= len(X)]
    models = [GaussianMixture(size, random_state=0).fit(X) for size in sizes]
    return min(models, key=lambda model: model.bic(X))


@standardized
def gaussian_mixture(X):
    """Held-out loss of a mixture that is sized by BIC on four fifths of the rows."""
    held_out, training = np.split(X, [len(X) // 5])
    return -best_mixture(training).score(held_out)


@standardized
def paper_recipe(X):
    """Ao and Li's: a five-layer MAF on one half, truncated KSG on the other.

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
        X.shape[1], transforms=5, hidden_features=(50, 50), activation=torch.nn.Tanh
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
    return knn_entropy(cube, method="ksg", support=(0, 1)) - log_det.mean()


def conditional_ksg(x, y, given, k=4):
    """I(x; y | given) in Frenzel and Pompe's form, on standardized columns."""
    table = np.column_stack([x, y, given])
    table /= table.std(axis=0)
    radii = KDTree(table).query(table, [k + 1], p=np.inf)[0][:, 0] * (1 - 1e-12)

    def term(part):
        counts = KDTree(part).query_ball_point(
            part, radii, p=np.inf, return_length=True
        )
        return digamma(counts).mean()

    parts = table[:, 2:], table[:, 1:], np.delete(table, 1, axis=1)
    return digamma(k) + term(parts[0]) - term(parts[1]) - term(parts[2])
