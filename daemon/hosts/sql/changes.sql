-- Changing a batch: hold, load, alter the record, save. A hold lapses by time, so it only spares
-- changers from each other. What keeps a stale record out is the check in save().

CREATE FUNCTION atmost.hold(p_name bytea, p_token bigint) RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN
  PERFORM atmost.enter();
  INSERT INTO atmost.batches (id, name) VALUES (p_token, p_name) ON CONFLICT DO NOTHING;
  UPDATE atmost.batches SET held_by = p_token, held_until = clock_timestamp() + '8 s'
    WHERE name = p_name AND (held_by = p_token OR held_until < clock_timestamp());
  RETURN FOUND;
END $$;

CREATE FUNCTION atmost.release(p_name bytea, p_token bigint) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  DELETE FROM atmost.batches WHERE name = p_name AND held_by = p_token AND revision = 0;
  UPDATE atmost.batches SET held_by = NULL, held_until = '-infinity', to_kill = '{}'
    WHERE name = p_name AND held_by = p_token;
END $$;

-- Answers 'saved', 'stale' or 'rewound'.
CREATE FUNCTION atmost.save(
    p_name bytea, p_token bigint, p_save bigint, p_revision bigint, p_grants bigint,
    p_last_entry bigint, p_record bytea, p_history bytea, p_offer bigint[], p_on_offer bigint,
    p_more_to_offer boolean, p_rows_digest bigint, p_rows_bytes bigint, p_served boolean,
    p_finished boolean, p_paused boolean, p_halted boolean, p_failures bigint,
    p_max_parallel bigint, p_start_interval_us bigint, p_halt_after bigint,
    p_host_timeout_us bigint, p_terms bigint, p_repairs boolean, p_releases boolean)
    RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta := atmost.enter();
  b atmost.batches;
  unseen record;
BEGIN
  -- It writes in any case, since only a transaction that writes waits for the standby.
  UPDATE atmost.batches SET revision = revision WHERE name = p_name RETURNING * INTO b;
  IF EXISTS (SELECT FROM atmost.entries
             WHERE batch = b.id AND number > p_last_entry AND saved_by = p_save) THEN
    RETURN 'saved';
  END IF;
  IF m.rewound IS NOT NULL AND NOT p_repairs THEN RETURN 'rewound'; END IF;
  IF b.held_by IS DISTINCT FROM p_token OR b.revision <> p_revision OR b.grants <> p_grants OR
     b.entries < p_last_entry OR (b.rows_digest <> p_rows_digest AND p_rows_bytes IS DISTINCT FROM
       (SELECT sum(length(bytes)) FROM atmost.rows WHERE batch = b.id AND digest = p_rows_digest)) THEN
    RETURN 'stale';
  END IF;

  SELECT coalesce(bool_or(reopens), false) AS reopens, coalesce(bool_or(halts), false) AS halts,
         coalesce(sum(failures), 0) AS failures
    INTO unseen FROM atmost.entries WHERE batch = b.id AND number > p_last_entry;
  INSERT INTO atmost.records VALUES (b.id, p_record)
    ON CONFLICT (batch) DO UPDATE SET record = p_record;
  INSERT INTO atmost.entries (batch, number, saved_by, history)
    VALUES (b.id, b.entries + 1, p_save, nullif(p_history, ''));
  UPDATE atmost.batches SET
    revision = revision + 1, entries = entries + 1, folded = p_last_entry,
    offer = p_offer, next_piece = 1, taken_of_piece = 0, on_offer = p_on_offer,
    more_to_offer = p_more_to_offer OR unseen.reopens,
    rows_digest = p_rows_digest, rows_bytes = p_rows_bytes, terms = p_terms, served = p_served,
    finished = p_finished AND NOT unseen.reopens, paused = p_paused,
    halted = p_halted OR unseen.halts, failures = p_failures + unseen.failures,
    max_parallel = p_max_parallel, start_interval = p_start_interval_us * interval '1 us',
    next_start = CASE WHEN start_interval = p_start_interval_us * interval '1 us' THEN next_start
      ELSE least(next_start, clock_timestamp() + p_start_interval_us * interval '1 us') END,
    halt_after = p_halt_after, host_timeout = p_host_timeout_us * interval '1 us'
    WHERE id = b.id;
  IF b.halted AND NOT p_halted THEN
    UPDATE atmost.batches SET prober = NULL, slowdown = 0, resume_at = '-infinity' WHERE id = b.id;
  END IF;
  IF b.rows_digest <> p_rows_digest THEN
    DELETE FROM atmost.rows WHERE batch = b.id AND digest <> p_rows_digest;
  END IF;
  IF p_releases THEN PERFORM atmost.release(p_name, p_token); END IF;
  RETURN 'saved';
END $$;

-- The operator's word that a host will run nothing more. What it holds is in doubt for good.
CREATE FUNCTION atmost.declare_dead(p_host bigint, p_history bytea) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  b atmost.batches;
  s atmost.shares;
BEGIN
  PERFORM atmost.enter();
  UPDATE atmost.hosts SET dead = true WHERE id = p_host;
  FOR b IN SELECT * FROM atmost.batches
      WHERE id IN (SELECT batch FROM atmost.shares WHERE host = p_host) ORDER BY id FOR UPDATE LOOP
    SELECT * INTO s FROM atmost.shares WHERE batch = b.id AND host = p_host;
    CONTINUE WHEN NOT s.at_work AND s.held = '{}';
    UPDATE atmost.batches SET entries = entries + 1, more_to_offer = true WHERE id = b.id;
    INSERT INTO atmost.entries (batch, number, forfeited, history, reopens)
      VALUES (b.id, b.entries + 1, s.held, p_history, true);
    UPDATE atmost.shares SET forfeited = forfeited || held, held = '{}', last_grant = '{}',
      must_rejoin = true, at_work = false, awaited = false, seats = 0, workers = 0
      WHERE batch = b.id AND host = p_host;
  END LOOP;
END $$;
