"""Commission each array on the period that the plant file names, once that period is over."""

import logging

from agent.common.times import add_days
from agent.record.record import Record

log = logging.getLogger("sunwitness")


def fit_configured_period(record: Record) -> bool:
    """Gives True if a baseline was frozen. An array that was refused is tried again."""
    database = record.database
    period = record.plant.file.commissioning
    assert period is not None
    first = str(period.first)
    last = str(period.last)
    outcomes = database.get("commissioning") or {}
    done = {"period": [first, last], "refused": None}
    waiting = [key for key in record.ids.values() if outcomes.get(key) != done]
    if not waiting:
        return False
    from agent.fitting import baseline_versions, commission  # Most starts have nothing to fit.

    fitted = []
    for key in waiting:
        try:
            fitted.append(commission.commission(database, record.timeline, key, first, last))
            outcomes[key] = done
        except commission.Refused as refusal:
            outcomes[key] = done | {"refused": str(refusal)}
            log.warning("%s", refusal)
    effective = str(period.effective or add_days(last, 1))
    frozen = []
    with database.transaction():
        if fitted:
            frozen = baseline_versions.freeze(
                database, lambda _: fitted, effective, "[commissioning]"
            )
        database.put("commissioning", outcomes)
    for baseline in frozen:
        name = record.name_of(baseline["array"])
        log.info("Froze baseline %s of %s.", baseline["number"], name)
        for warning in baseline["warnings"]:
            log.warning("%s: %s", name, warning)
    return bool(frozen)
