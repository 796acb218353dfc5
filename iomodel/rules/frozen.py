"""The name under which `screens.frozen` was released."""

from ..screens.frozen import FrozenRule as FrozenRule
