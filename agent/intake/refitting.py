"""Fit a baseline again when a spell has reached back into the days that it was fitted on."""

import logging

from agent.database.connection import Database
from agent.record import reaching_back, rebuilding
from agent.record.timeline import Timeline

log = logging.getLogger("sunwitness")

REASON = "Readings of a baseline's period were found to have been false."


def follow_spells(database: Database) -> None:
    """The record itself notes that this is due, so an interruption only delays it."""
    changed = reaching_back.changed_under_baselines(database)
    if changed is None:
        return
    from agent.fitting import baseline_versions  # A daemon that never fits does not load this.

    def plan() -> rebuilding.Plan:
        revised, refusals = baseline_versions.with_revisions(
            database, Timeline(database), changed.start, changed.end, REASON, new_rows=True
        )
        for refusal in refusals:
            log.warning("%s", refusal)
        return revised

    rebuilding.carry_out(database, plan, rebuilding.BY_THE_MONITOR, REASON)
    with database.transaction():
        reaching_back.note_refitted(database)
