"""From a config node to the checked dataclass that the packages below take."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from pydantic import TypeAdapter, ValidationError

from gaitsig.core.errors import GaitsigError

T = TypeVar("T")


def read_settings(kind: type[T], node: DictConfig, key: str) -> T:
    """Build the dataclass `kind` from those keys of `node` that it declares, checking their types.

    `key` is where the node sits in the config, for the message.
    """
    values: Any = OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
    try:
        return TypeAdapter(kind).validate_python(values)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ")
        if not fault["loc"]:
            raise GaitsigError(cause) from error
        name = ".".join([key, str(fault["loc"][0])]).lstrip(".")
        raise GaitsigError(f"{name}={fault['input']} is not valid. {cause}.") from error


def factory(node: DictConfig, key: str) -> Callable[..., Any]:
    """The node's `_target_` with its settings filled in, so that its errors stay its own."""
    if "_target_" not in node:
        raise GaitsigError(
            f"That choice of {key} is only a shared part of the others. Pick one of them."
        )
    build = instantiate(node, _partial_=True, _convert_="all")
    try:
        inspect.signature(build.func).bind_partial(**build.keywords)
    except TypeError as error:
        raise GaitsigError(f"{key} {error}. `gaitsig train --help` lists its settings.") from error
    return build
