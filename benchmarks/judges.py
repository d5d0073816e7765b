"""The metrics of the usual kinds of answer."""

from typing import Any

from benchmarks.declaration import Metrics


def estimate(answer: Any, truth: float) -> Metrics:
    """The signed, absolute and squared error, and how any 95% interval did."""
    bias = float(answer) - truth
    metrics = {"truth": truth, "bias": bias, "error": abs(bias), "squared": bias**2}
    if hasattr(answer, "confidence_interval"):
        low, high = answer.confidence_interval()
        metrics |= {"covered": low <= truth <= high, "width": high - low}
    return metrics


def rejection(answer: Any, is_null: bool) -> Metrics:
    """At the 5% level. The answer is a p-value, or a result that has one."""
    pvalue = float(getattr(answer, "pvalue", answer))
    return {"size" if is_null else "power": pvalue <= 0.05, "pvalue": pvalue}


def as_given(answer: Metrics, _: None) -> Metrics:
    """For a method that scores itself."""
    return answer
