"""The diagnosis rules. To add one, write a `Rule` and list it here; causes go before symptoms."""

from .flow import FlowRule
from .yields import YieldRule

RULES = (FlowRule, YieldRule)
