"""The name under which `screens.swapped` was released."""

from ..screens.swapped import SwappedRule as SwappedRule
