"""Print the entropy of some real data, and of a sample whose entropy is known."""

from sklearn.datasets import load_diabetes, load_iris, load_wine

from skentropy import entropy, knn_entropy
from skentropy.datasets import make_even_rosenbrock


def show(name, estimate):
    print(f"  {name:<44}{estimate:7.2f} +- {estimate.standard_error:.2f}", flush=True)


print("Entropy in nats, with its standard error\n\nSingle columns, as recorded")
iris, wine = load_iris().data, load_wine().data
patients = load_diabetes(scaled=False).data
show("iris: petal length (cm)", entropy(iris[:, 2]))
show("wine: alcohol (%)", entropy(wine[:, 0]))
show("diabetes: age (years)", entropy(patients[:, 0]))
show("diabetes: body mass index", entropy(patients[:, 2]))

print("\nWhole tables")
show("iris: 150 rows, 4 columns", entropy(iris))
show("wine: 178 rows, its first 5 columns", entropy(wine[:, :5]))

print("\nFive curved pairs: 5,000 rows, 10 columns")
X, truth = make_even_rosenbrock(5000, 10)
print(f"  {'the truth':<44}{truth:7.2f}")
show("skentropy", entropy(X))
show("classical kNN (Kozachenko-Leonenko)", knn_entropy(X))
