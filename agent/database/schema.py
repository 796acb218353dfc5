"""The database's tables. A released step is never edited: add the next one."""

import sqlite3

from agent.errors import Failure

MIGRATIONS = [
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE layouts (id INTEGER PRIMARY KEY, fields TEXT NOT NULL UNIQUE);
    CREATE TABLE intervals (
        array TEXT NOT NULL, start INTEGER NOT NULL, seconds INTEGER NOT NULL,
        layout INTEGER NOT NULL, data BLOB NOT NULL,
        PRIMARY KEY (start, array)
    ) WITHOUT ROWID;
    CREATE TABLE days (
        array TEXT NOT NULL, date TEXT NOT NULL, record TEXT, dawn TEXT,
        PRIMARY KEY (date, array)
    );
    CREATE TABLE alarms (
        id INTEGER PRIMARY KEY, array TEXT NOT NULL, kind TEXT NOT NULL, sensor TEXT NOT NULL,
        raised_at INTEGER NOT NULL, cleared_at INTEGER, acknowledged_at INTEGER,
        silenced_until INTEGER, details TEXT NOT NULL,
        UNIQUE (array, kind, sensor, raised_at)
    );
    CREATE TABLE baselines (
        array TEXT NOT NULL, number INTEGER NOT NULL, record TEXT NOT NULL,
        PRIMARY KEY (array, number)
    );
    CREATE TABLE chain (
        number INTEGER PRIMARY KEY, kind TEXT NOT NULL, key TEXT NOT NULL, body TEXT NOT NULL,
        hash TEXT NOT NULL
    );
    CREATE INDEX chain_by_key ON chain (kind, key);
    CREATE TABLE outbox (
        output TEXT NOT NULL, id INTEGER NOT NULL, kind TEXT NOT NULL, payload TEXT NOT NULL,
        PRIMARY KEY (output, id)
    ) WITHOUT ROWID;
    """,
    # Format 2. agent/record/upgrade.py fills in what the tables alone cannot.
    """
    CREATE TABLE layouts_2 (
        id INTEGER PRIMARY KEY, fields TEXT NOT NULL, description TEXT NOT NULL,
        UNIQUE (fields, description)
    );
    INSERT INTO layouts_2 SELECT id, fields, '' FROM layouts;
    DROP TABLE layouts;
    ALTER TABLE layouts_2 RENAME TO layouts;
    CREATE TABLE curves (
        date TEXT NOT NULL, array TEXT NOT NULL, data BLOB NOT NULL, PRIMARY KEY (date, array)
    );
    CREATE TABLE checkpoints (t INTEGER PRIMARY KEY, state BLOB NOT NULL);
    CREATE TABLE edge_layouts (
        id INTEGER PRIMARY KEY, description TEXT NOT NULL, columns TEXT NOT NULL,
        UNIQUE (description, columns)
    );
    CREATE TABLE edges (t REAL PRIMARY KEY, layout INTEGER NOT NULL, data BLOB NOT NULL) WITHOUT ROWID;
    ALTER TABLE alarms ADD COLUMN found_afterwards INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE alarms ADD COLUMN withdrawn INTEGER NOT NULL DEFAULT 0;
    """,
    # Format 3
    """
    CREATE TABLE present (key TEXT NOT NULL, data BLOB NOT NULL);
    INSERT INTO present SELECT key, value FROM meta
        WHERE key IN ('span', 'now', 'sampler', 'marks', 'outputs');
    DELETE FROM meta WHERE key IN (SELECT key FROM present);
    """,
    # Format 4
    """
    CREATE TABLE superseded (
        array TEXT NOT NULL, digest TEXT NOT NULL, until INTEGER NOT NULL, data BLOB NOT NULL,
        UNIQUE (array, digest)
    );
    DELETE FROM meta WHERE key LIKE 'contract-state %';
    """,
]


def version(db: sqlite3.Connection) -> int:
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if found > len(MIGRATIONS):
        raise Failure(
            f"the record has format {found}, and this release knows up to {len(MIGRATIONS)}. "
            "Upgrade Sunwitness; the record is untouched."
        )
    return found


def migrate(db: sqlite3.Connection, to: int = len(MIGRATIONS)) -> None:
    """Bring the tables up to date. Call it inside a transaction."""
    for step in range(version(db), to):
        for statement in MIGRATIONS[step].split(";"):
            db.execute(statement)
        db.execute(f"PRAGMA user_version = {step + 1}")
