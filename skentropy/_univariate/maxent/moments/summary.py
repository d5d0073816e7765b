"""A mean, a deviation, a skewness and a kurtosis, as standardized moments."""

from typing import Any, NamedTuple

import numpy as np

from skentropy._core.validation import check_between
from skentropy._univariate.maxent.moments.polynomial import Moments


class Summary(NamedTuple):
    mean: float
    std: float
    skewness: float | None
    excess_kurtosis: float | None


def check_summary(mean: Any, std: Any, skewness: Any, excess_kurtosis: Any) -> Summary:
    def finite(name: str, value: Any) -> float:
        return check_between(name, value, -np.inf, np.inf)

    return Summary(
        finite("mean", mean),
        check_between("std", std, 0, np.inf),
        None if skewness is None else finite("skewness", skewness),
        None if excess_kurtosis is None else finite("excess_kurtosis", excess_kurtosis),
    )


def standardize_summary(summary: Summary, low: float, high: float) -> Moments:
    """Or say why no density has it. A kurtosis without a skewness gets one of 0."""
    mean, std, skewness, excess_kurtosis = summary
    values = [1.0, 0.0, 1.0, skewness or 0.0, 3 + (excess_kurtosis or 0.0)]
    order = 4 if excess_kurtosis is not None else 3 if skewness is not None else 2
    moments = Moments(np.array(values[: order + 1]), mean, std)
    if not low < mean < high:
        reason = f"the mean must lie strictly inside it, but it is {mean:.10g}"
    elif std >= (most := np.sqrt(mean - low) * np.sqrt(high - mean)):
        reason = f"given the mean, std must be below {most:.10g}, but it is {std:.10g}"
    elif skewness is None:
        if values[4] > 1:
            return moments
        reason = f"excess_kurtosis must be above -2, but it is {excess_kurtosis:.10g}"
    elif violation := moments.violation(*moments.standardize(low, high)):
        name, offset = (
            ("excess_kurtosis", 3) if violation.order == 4 else ("skewness", 0)
        )
        reason = (
            f"given the earlier values, {name} must be "
            f"{'above' if violation.is_lower_limit else 'below'} "
            f"{float(violation.limit) - offset:.10g}, but it is "
            f"{values[violation.order] - offset:.10g}"
        )
    else:
        return moments
    raise ValueError(
        f"No density on ({low:g}, {high:g}) has this summary: {reason}. Check the "
        "values and the support."
    )
