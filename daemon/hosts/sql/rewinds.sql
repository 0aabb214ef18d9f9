-- Noticing that the database has gone back in time.

-- Differs in another cluster, after a promotion or a recovery to a point in time, and in a restored
-- dump. A restored base backup or snapshot looks like a restart, so for those the hosts are asked.
CREATE FUNCTION atmost.lineage() RETURNS text LANGUAGE plpgsql AS $$ BEGIN
  RETURN concat_ws(' ', (SELECT system_identifier FROM pg_control_system()),
                   left(pg_walfile_name(pg_current_wal_lsn()), 8),
                   (SELECT oid FROM pg_database WHERE datname = current_database()),
                   to_regclass('atmost.meta')::oid);
END $$;

CREATE FUNCTION atmost.note_rewind(why text) RETURNS void LANGUAGE sql AS $$
  UPDATE atmost.meta SET rewound = why WHERE rewound IS NULL;
$$;

CREATE FUNCTION atmost.note_restart() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta;
BEGIN
  SELECT * INTO m FROM atmost.meta FOR UPDATE;
  IF m.lineage <> atmost.lineage() THEN
    PERFORM atmost.note_rewind('it is a promoted standby, or was restored');
  END IF;
  IF m.server_started <> pg_postmaster_start_time() THEN
    UPDATE atmost.shares s SET awaited = true FROM atmost.batches b
      WHERE b.id = s.batch AND s.at_work AND
        s.heard + b.host_timeout > (SELECT max(heard) FROM atmost.shares);
    UPDATE atmost.meta SET unvouched = true WHERE EXISTS (SELECT FROM atmost.shares WHERE awaited);
  END IF;
  UPDATE atmost.meta SET lineage = atmost.lineage(), server_started = pg_postmaster_start_time();
END $$;

-- Every transaction that writes begins here.
CREATE FUNCTION atmost.enter() RETURNS atmost.meta LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta;
BEGIN
  IF current_setting('fsync') = 'off' THEN
    RAISE 'it runs with fsync off, and so can forget what has run; turn fsync on';
  END IF;
  IF current_setting('synchronous_commit') <> 'remote_apply' THEN
    PERFORM set_config('synchronous_commit', 'on', true);
  END IF;
  PERFORM set_config('client_min_messages', 'warning', true), set_config('lock_timeout', '5s', true);
  SELECT * INTO STRICT m FROM atmost.meta;
  IF m.version <> 1 THEN
    RAISE 'its schema has version %, from a newer atmost; upgrade this one', m.version;
  END IF;
  IF m.server_started <> pg_postmaster_start_time() OR m.lineage <> atmost.lineage() THEN
    PERFORM atmost.note_restart();
    SELECT * INTO m FROM atmost.meta;
  END IF;
  RETURN m;
END $$;

-- Holds the database against what a state directory remembers of a batch: its id and era, and the
-- last serial of `p_host` that was acknowledged. All are 0 if it remembers nothing.
CREATE FUNCTION atmost.check_memory(p_batch bigint, p_era bigint, p_host bigint, p_acknowledged bigint)
    RETURNS atmost.meta LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta := atmost.enter();
BEGIN
  IF p_era > m.era OR (p_era = m.era AND (
      NOT EXISTS (SELECT FROM atmost.batches WHERE id = p_batch AND revision > 0) OR
      p_acknowledged > coalesce(
        (SELECT serial FROM atmost.shares WHERE batch = p_batch AND host = p_host), 0))) THEN
    PERFORM atmost.note_rewind('a host remembers requests that it has forgotten');
    UPDATE atmost.meta SET era = p_era WHERE era < p_era;  -- so that one repair outranks it
    SELECT * INTO m FROM atmost.meta;
  END IF;
  RETURN m;
END $$;

-- What a host knows, after a rewind. It then holds nothing, and begins anew. Saying it twice does
-- no harm.
CREATE FUNCTION atmost.testify(p_batch bigint, p_host bigint, p_serial bigint, p_news bytea,
                               OUT era bigint, OUT rewound boolean) LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta := atmost.enter();
  n bigint;
BEGIN
  era := m.era;
  rewound := m.rewound IS NOT NULL;
  -- The offer may name jobs that this host has run.
  UPDATE atmost.batches SET entries = entries + 1, grants = grants + 1, on_offer = 0,
    more_to_offer = true, finished = false WHERE id = p_batch RETURNING entries INTO n;
  INSERT INTO atmost.entries (batch, number, news, reopens) VALUES (p_batch, n, p_news, true);
  UPDATE atmost.shares SET era = m.era, serial = p_serial, nonce = 0, held = '{}', last_grant = '{}',
    forfeited = '{}', at_work = false, awaited = false, seats = 0, workers = 0,
    heard = clock_timestamp() WHERE batch = p_batch AND host = p_host AND serial <= p_serial;
END $$;

-- The last step of `verify --repair`, once every batch has been put in order.
CREATE FUNCTION atmost.end_repair(p_era bigint) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  PERFORM atmost.enter();
  UPDATE atmost.meta SET era = p_era + 1, rewound = NULL, unvouched = false WHERE era = p_era;
  IF NOT FOUND THEN RETURN; END IF;
  UPDATE atmost.shares SET awaited = false WHERE awaited;
END $$;

INSERT INTO atmost.meta (version, id, lineage, server_started)
  VALUES (1, ('x' || left(md5(gen_random_uuid()::text), 15))::bit(60)::bigint + 1, atmost.lineage(),
          pg_postmaster_start_time());
