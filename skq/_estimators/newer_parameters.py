"""Keep older pickles and users' subclasses working when a release adds a parameter.

A subclass that is older than the parameter may use its name for something else. So skq reads the
parameter only if the subclass has no ``__init__`` of its own, or passes it on to that of skq.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, cast

from sklearn.base import BaseEstimator

from skq._warnings import warn_of

Init = TypeVar("Init", bound=Callable[..., None])


def sets_newer(init: Init) -> Init:
    """Set the newer parameters for an ``__init__``, which cannot tell if they were passed.

    They must be keyword-only, and the ``__init__`` must not set them itself.
    """

    @functools.wraps(init)
    def setting(self: "WithNewerParameters", *args: Any, **kwargs: Any) -> None:
        init(self, *args, **kwargs)
        for name, default in self._newer.items():
            if name in kwargs or not hasattr(self, name):
                setattr(self, name, kwargs.get(name, default))
        if self._has_own_init():
            self._passed_on = tuple(name for name in self._newer if name in kwargs)

    return cast(Init, setting)


class WithNewerParameters(BaseEstimator):
    _newer: ClassVar[dict[str, Any]] = {}  # with their defaults; read each by `_parameter`
    _passed_on: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give an older pickle the defaults of newer parameters, which do what it did."""
        defaults = {
            each.name: each.default
            for each in inspect.signature(type(self)).parameters.values()
            if each.default is not each.empty and not self._is_hidden(each.name)
        }
        super().__setstate__(defaults | state)

    @classmethod
    def _get_param_names(cls) -> list[str]:
        return [name for name in super()._get_param_names() if not cls._is_hidden(name)]

    @classmethod
    def _has_own_init(cls) -> bool:
        return not str(cls.__init__.__module__).startswith("skq.")

    @classmethod
    def _is_hidden(cls, name: str) -> bool:
        """Whether a subclass inherits a newer parameter, but has a member of that name."""
        return name in cls._newer and hasattr(cls, name) and not cls._has_own_init()

    def _parameter(self, name: str) -> Any:
        """Its value, or its default if the name is a subclass's own."""
        if name not in self._newer or name in self._passed_on:
            return getattr(self, name)
        default = self._newer[name]
        if self._is_hidden(name):
            return default
        if not self._has_own_init():
            return getattr(self, name)
        value = vars(self).get(name, default)
        # The type comes first, since a subclass's own value may be an array.
        is_default = type(value) is type(default) and value == default
        if not is_default:
            subclass = type(self).__name__
            warn_of(
                [
                    f"{subclass} sets `{name}` without passing it to super().__init__, so skq "
                    f"leaves it to {subclass}, and uses {name}={default} itself. Pass it on if you "
                    "mean skq's parameter. If not, rename it to end this warning."
                ]
            )
        return default
