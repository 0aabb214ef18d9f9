-- Version 1 of the schema; docs/formats/database.md describes it. Users' text is bytea, so that the
-- server's encoding does not matter. A list of "pieces" is a flat array of triples: first job id,
-- number of jobs, attempt.

SELECT pg_advisory_xact_lock(7022364302223781888);
DO $$ BEGIN
  -- With IF NOT EXISTS, it would need a right that the owner of a ready-made schema may lack.
  IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'atmost') THEN CREATE SCHEMA atmost; END IF;
END $$;

CREATE TABLE atmost.meta (
  version integer NOT NULL,
  id bigint NOT NULL,
  lineage text NOT NULL,
  server_started timestamptz NOT NULL,
  era bigint NOT NULL DEFAULT 1,  -- counts the repairs
  rewound text,                   -- why nothing is granted until the next one
  unvouched boolean NOT NULL DEFAULT false  -- no witness has confirmed it since a restart
);

CREATE TABLE atmost.hosts (
  id bigint PRIMARY KEY,
  token bigint NOT NULL,  -- changes with each boot, so only one copy of a disk can follow it
  name bytea NOT NULL,
  enlisted timestamptz NOT NULL,
  dead boolean NOT NULL DEFAULT false
);

-- The row that every grant locks.
CREATE TABLE atmost.batches (
  id bigint PRIMARY KEY,
  name bytea NOT NULL UNIQUE,
  created timestamptz NOT NULL DEFAULT clock_timestamp(),
  revision bigint NOT NULL DEFAULT 0,  -- 0 until the first submission is saved

  held_by bigint,
  held_until timestamptz NOT NULL DEFAULT '-infinity',
  recalls bigint NOT NULL DEFAULT 0,
  to_kill bigint[] NOT NULL DEFAULT '{}',

  -- Copied from the record by each save.
  rows_digest bigint NOT NULL DEFAULT 0,
  rows_bytes bigint NOT NULL DEFAULT 0,
  terms bigint NOT NULL DEFAULT 0,  -- a checksum of all that a host must have before it gets a job
  served boolean NOT NULL DEFAULT false,
  finished boolean NOT NULL DEFAULT false,
  paused boolean NOT NULL DEFAULT false,
  max_parallel bigint NOT NULL DEFAULT 0,
  start_interval interval NOT NULL DEFAULT '0',
  halt_after bigint NOT NULL DEFAULT 0,
  host_timeout interval NOT NULL DEFAULT '1 minute',
  -- The same, and then kept up to date by reports.
  halted boolean NOT NULL DEFAULT false,
  failures bigint NOT NULL DEFAULT 0,

  offer bigint[] NOT NULL DEFAULT '{}',
  next_piece integer NOT NULL DEFAULT 1,
  taken_of_piece bigint NOT NULL DEFAULT 0,
  on_offer bigint NOT NULL DEFAULT 0,
  more_to_offer boolean NOT NULL DEFAULT false,
  grants bigint NOT NULL DEFAULT 0,

  entries bigint NOT NULL DEFAULT 0,
  folded bigint NOT NULL DEFAULT 0,

  next_start timestamptz NOT NULL DEFAULT '-infinity',
  prober bigint,  -- the one host that gets jobs while the batch backs off
  slowdown bigint NOT NULL DEFAULT 0,
  resume_at timestamptz NOT NULL DEFAULT '-infinity'
);

CREATE TABLE atmost.records (
  batch bigint PRIMARY KEY REFERENCES atmost.batches ON DELETE CASCADE,
  record bytea NOT NULL
);

CREATE TABLE atmost.rows (
  batch bigint REFERENCES atmost.batches ON DELETE CASCADE,
  digest bigint,
  start bigint,
  bytes bytea NOT NULL,
  PRIMARY KEY (batch, digest, start)
);
-- The server's own compression would take longer than the rest of a submission.
ALTER TABLE atmost.rows ALTER bytes SET STORAGE EXTERNAL;

-- Everything that has happened to a batch, in order. The record includes those up to `folded`.
CREATE TABLE atmost.entries (
  batch bigint,
  number bigint,
  saved_by bigint,       -- tells a repeated save from a new one
  news bytea,            -- daemon/hosts/news.h
  forfeited bigint[],    -- the pieces of a host that was declared dead
  reopens boolean NOT NULL DEFAULT false,  -- it makes jobs pending
  halts boolean NOT NULL DEFAULT false,
  failures bigint NOT NULL DEFAULT 0,
  history bytea,
  output_ids int8range,
  output bytea,
  PRIMARY KEY (batch, number)
);

-- One host's part in one batch.
CREATE TABLE atmost.shares (
  batch bigint REFERENCES atmost.batches ON DELETE CASCADE,
  host bigint REFERENCES atmost.hosts,
  era bigint NOT NULL,
  serial bigint NOT NULL DEFAULT 0,  -- of its last request
  nonce bigint NOT NULL DEFAULT 0,
  heard timestamptz NOT NULL DEFAULT clock_timestamp(),
  at_work boolean NOT NULL DEFAULT true,
  held bigint[] NOT NULL DEFAULT '{}',
  last_grant bigint[] NOT NULL DEFAULT '{}',
  forfeited bigint[] NOT NULL DEFAULT '{}',
  must_rejoin boolean NOT NULL DEFAULT false,
  recalls bigint NOT NULL DEFAULT 0,  -- that it has carried out
  seats bigint NOT NULL DEFAULT 0,    -- of max_parallel
  seats_wanted bigint NOT NULL DEFAULT 0,
  workers bigint NOT NULL DEFAULT 0,
  jobs_per_hour bigint NOT NULL DEFAULT 0,
  awaited boolean NOT NULL DEFAULT false,  -- as a witness, since the server restarted
  PRIMARY KEY (batch, host)
);
CREATE INDEX ON atmost.shares (host) WHERE awaited;
