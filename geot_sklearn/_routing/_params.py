"""Fit parameters: splitting them by row, and following the requests of metadata routing."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from geot_sklearn._common._types import Indices
from geot_sklearn._routing._tables import take


def routing_is_on() -> bool:
    """Tell whether scikit-learn routes metadata."""
    return bool(get_config()["enable_metadata_routing"])


def of_rows(params: Mapping[str, Any], size: int, rows: Indices | None) -> dict[str, Any]:
    """Select rows of the values that have one entry for each of ``size``."""
    return {
        name: take(value, rows) if _length(value) == size else value
        for name, value in params.items()
    }


def unaliased(estimator: Any, params: dict[str, Any]) -> dict[str, Any]:
    """Rename the parameters that ``fit`` has requested under other names."""
    if not (params and routing_is_on()):
        return params
    unknown = params.keys() - inspect.signature(estimator.fit).parameters.keys()
    if not unknown:
        return params
    router = MetadataRouter("the folds").add(
        estimator=estimator, method_mapping=_from_fit("fit")
    )
    aliases = {name: params[name] for name in router.consumes("fit", unknown)}
    others = {name: value for name, value in params.items() if name not in aliases}
    return others | router.route_params(caller="fit", params=aliases).estimator.fit


def with_groups(params: Mapping[str, Any] | None, groups: Any) -> tuple[dict[str, Any], Any]:
    """Return the parameters and the groups, which under routing may be among them."""
    params = dict(params or {})
    if groups is None and routing_is_on():
        groups = params.pop("groups", None)
    return params, groups


def router_of(owner: Any, scorer: Any = None) -> MetadataRouter:
    """Route what a search's ``fit`` is given to its estimator, splitter and scorer."""
    router = MetadataRouter(owner=type(owner).__name__).add_self_request(owner)
    router.add(estimator=owner.estimator, method_mapping=_from_fit("fit"))
    router.add(splitter=owner.cv, method_mapping=_from_fit("split"))
    return router.add(scorer=scorer, method_mapping=_from_fit("score"))


def routed(owner: Any, params: dict[str, Any], groups: Any) -> list[dict[str, Any]]:
    """Return the parameters of a search's estimator, splitter and scorer."""
    # Groups that the search has asked for itself go to the splitter, whatever that asks for.
    own = hasattr(owner, "_metadata_request") and owner._metadata_request.fit.requests.get(
        "groups"
    )
    given = {} if groups is None or own else {"groups": groups}
    if not (routing_is_on() and (params or given)):
        return [params, {"groups": groups}, {}]
    found = process_routing(owner, "fit", **params, **given)
    for_split = {"groups": groups if own else None} | found.splitter.split
    return [dict(found.estimator.fit), for_split, dict(found.scorer.score)]


def _from_fit(callee: str) -> MethodMapping:
    return MethodMapping().add(caller="fit", callee=callee)


def _length(value: Any) -> int | None:
    if isinstance(value, str | Mapping) or hasattr(value, "fit"):
        return None
    if hasattr(value, "shape"):
        return value.shape[0] if len(value.shape) else None
    return len(value) if hasattr(value, "__len__") else None
