"""The options shared by the public functions, checked once and frozen."""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypedDict

import numpy as np
import xarray as xr

from ..core._types import Settings, Statistic
from ..core.critical._corrections import CORRECTIONS
from ..core.variance._estimators import ESTIMATORS
from ..draws._arviz import setting
from ..draws._select import Query, Selection
from ..draws.sources._arrays import MissingNameError, listing
from ._arguments import choice, probability, suggestion, whole_number

DEFAULT_SEED = 0
StatisticNames = Sequence[str | float] | str | float
Statistics = tuple[Statistic, ...]


class OptionArguments(TypedDict, total=False):
    """The keyword arguments of `intervals`, which the other functions take too."""

    var_names: str | Sequence[Hashable] | None
    filter_vars: str | None
    group: str
    coords: Mapping[Any, Any] | None
    sample_dims: str | Sequence[Hashable] | None
    ci_prob: float | None
    ci_kind: str | None
    statistics: StatisticNames | Mapping[Any, StatisticNames] | None
    transform: Callable[[xr.Dataset], xr.Dataset] | None
    confidence: float
    joint: str
    method: str
    estimator: str | None
    batch_size: int | None
    correction: str
    chains: str | None
    seed: int
    threads: int | None
    progressbar: bool


@dataclass(frozen=True)
class Options:
    """Everything that shapes a result."""

    query: Query
    ci_prob: float
    ci_kind: str
    statistics: Statistics
    statistics_by_name: Mapping[Hashable, Statistics]
    confidence: float
    joint: str
    method: str
    estimator: str
    batch_size: int | None
    correction: str
    chains: str | None
    seed: int
    threads: int | None
    progressbar: bool

    @classmethod
    def checked(cls, arguments: Mapping[str, Any], **defaults: Any) -> Self:
        """Check the user's `arguments`; one left out or None takes the function's default."""
        known = OptionArguments.__annotations__
        for name in arguments.keys() - known.keys():
            hint = " Did you mean 'ci_prob' and ci_kind='hdi'?" if name == "hdi_prob" else ""
            raise TypeError(
                f"{name!r} is not an option.{hint or suggestion(name, known)} "
                f"The options are: {', '.join(known)}."
            )
        given = defaults | {name: value for name, value in arguments.items() if value is not None}
        get = given.get
        ci_prob = probability("ci_prob", _or_setting(get("ci_prob"), "stats.ci_prob"))
        ci_kind = _or_setting(get("ci_kind"), "stats.ci_kind", "eti")
        ci_kind = choice("ci_kind", ci_kind, ("eti", "hdi"))
        method = choice("method", get("method", "calibrated"), ("calibrated", "wald"))
        usual = "batch_means" if method == "wald" else "initial_sequence"
        asked = get("statistics", {})
        names, by_name = (("mean", "ci"), asked) if isinstance(asked, Mapping) else (asked, {})

        def optional(name: str, check: Callable[..., Any], *rule: Any) -> Any:
            return check(name, given[name], *rule) if name in given else None

        return cls(
            query=_query(given),
            ci_prob=ci_prob,
            ci_kind=ci_kind,
            statistics=parse_statistics(names, ci_prob, ci_kind),
            statistics_by_name={
                name: parse_statistics(each, ci_prob, ci_kind) for name, each in by_name.items()
            },
            confidence=probability("confidence", get("confidence", 0.9)),
            joint=choice("joint", get("joint", "variable"), ("variable", "all", "element")),
            method=method,
            estimator=choice("estimator", get("estimator", usual), ESTIMATORS),
            batch_size=optional("batch_size", whole_number),
            correction=choice("correction", get("correction", "exact"), CORRECTIONS),
            chains=optional("chains", choice, ("independent", "ensemble")),
            seed=whole_number("seed", get("seed", DEFAULT_SEED), 0),
            threads=optional("threads", whole_number),
            progressbar=bool(get("progressbar", True)),
        )

    def statistics_of(self, selection: Selection) -> list[Statistics]:
        """Return the statistics of each selected variable."""
        if unknown := self.statistics_by_name.keys() - set(selection.available):
            raise MissingNameError(
                f"statistics names {listing(unknown)}, which the data lack. "
                f"The variables are: {listing(selection.available)}."
            )
        found = [
            self.statistics_by_name.get(each.name, self.statistics) for each in selection.variables
        ]
        if self.method == "wald" and any(one.is_hdi for each in set(found) for one in each):
            raise ValueError(
                "method='wald' has no band for ci_kind='hdi': HDI endpoints lie outside the "
                "paper's theorem. Use method='calibrated', or ci_kind='eti'."
            )
        return found

    def settings(self, selection: Selection) -> Settings:
        """Return what the core needs to know."""
        return Settings(
            confidence=self.confidence,
            wald=self.method == "wald",
            estimator=self.estimator,
            batch_size=self.batch_size,
            correction=self.correction,
            ensemble=self.chains == "ensemble" or (self.chains is None and selection.from_emcee),
            seed=self.seed,
        )

    def attributes(self, selection: Selection) -> dict[str, Any]:
        """Record the options as values that netCDF and Zarr both store unchanged."""
        query = self.query
        labels: Any = [statistic.label for statistic in self.statistics]
        if self.statistics_by_name:
            pairs = zip(selection.variables, self.statistics_of(selection), strict=True)
            labels = {str(each.name): [one.label for one in found] for each, found in pairs}
        transform = getattr(query.transform, "__name__", type(query.transform).__name__)
        return {
            "ci_prob": self.ci_prob,
            "ci_kind": self.ci_kind,
            "statistics": _json(labels),
            "confidence": self.confidence,
            "joint": self.joint,
            "method": self.method,
            "estimator": self.estimator,
            "batch_size": self.batch_size or "auto",
            "correction": self.correction,
            "chains": "ensemble" if self.settings(selection).ensemble else "independent",
            "seed": self.seed if self.seed < 2**63 else str(self.seed),
            "group": query.group,
            "var_names": _json([variable.name for variable in selection.variables]),
            "filter_vars": query.filter_vars or "none",
            "coords": _json({str(name): labels for name, labels in query.coords.items()}),
            "sample_dims": _json(selection.variables[0].sample_dims),
            "transform": "none" if query.transform is None else transform,
        }


def parse_statistics(names: Any, ci_prob: float, ci_kind: str) -> Statistics:
    """Turn the user's words and levels into statistics, without repeats."""
    found: list[Statistic] = []
    for name in _as_tuple(names):
        if not isinstance(name, str):
            found.append(Statistic("quantile", probability("statistics: quantile level", name)))
        elif percent := re.fullmatch(r"q(\d+\.?\d*)", name):
            level = round(float(percent[1]) / 100, 14)
            found.append(Statistic("quantile", probability("statistics: quantile level", level)))
        elif name == "ci" and ci_kind == "hdi":
            found += [Statistic("hdi_lb", ci_prob), Statistic("hdi_ub", ci_prob)]
        elif name == "ci":
            found += [
                Statistic("quantile", round(0.5 + side * ci_prob / 2, 14)) for side in (-1, 1)
            ]
        elif name in _NAMED:
            found.append(_NAMED[name])
        else:
            raise ValueError(
                f"statistics has {name!r}. Use 'mean', 'median', 'sd', 'ci' or a quantile level "
                f"such as 0.1.{suggestion(name, [*_NAMED, 'ci'])}"
            )
    if not found:
        raise ValueError("statistics is empty. Name at least one, such as ['mean', 'ci'].")
    return tuple({statistic.label: statistic for statistic in found}.values())


_NAMED = {"mean": Statistic("mean"), "sd": Statistic("sd"), "median": Statistic("quantile", 0.5)}


def _or_setting(value: Any, key: str, fallback: Any = None) -> Any:
    return setting(key, fallback) if value is None else value


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _query(given: Mapping[str, Any]) -> Query:
    if not isinstance(coords := given.get("coords", {}), Mapping):
        raise TypeError(f"coords={coords!r} is not a dict. Give one like {{'school': ['Choate']}}.")
    if (transform := given.get("transform")) is not None and not callable(transform):
        raise TypeError(
            f"transform={transform!r} is not callable. Give a Dataset -> Dataset function."
        )
    if (filter_vars := given.get("filter_vars")) is not None:
        choice("filter_vars", filter_vars, ("like", "regex"))
    return Query(
        var_names=_as_tuple(given["var_names"]) if "var_names" in given else None,
        filter_vars=filter_vars,
        group=str(given.get("group", "posterior")),
        coords=dict(coords),
        sample_dims=_as_tuple(given["sample_dims"]) if "sample_dims" in given else None,
        transform=transform,
    )


def _json(value: Any) -> str:
    def plain(item: Any) -> Any:
        return item.tolist() if isinstance(item, np.ndarray | np.generic) else str(item)

    return json.dumps(value, default=plain, ensure_ascii=False)
