-- The grant protocol; tests/daemon/hosts/grants.pml is its model. Each request of a host's has the
-- next serial, and is sent again, unchanged, until a clean answer comes. Every path writes, since
-- only a transaction that writes waits for the standby.

-- Answers 'enlisted'; 'copy' if another copy of the disk has this id; or 'wait' while one may have.
CREATE FUNCTION atmost.enlist(p_host bigint, p_old_token bigint, p_token bigint, p_name bytea,
                              OUT answer text, OUT requests bigint) LANGUAGE plpgsql AS $$
DECLARE
  h atmost.hosts;
BEGIN
  PERFORM atmost.enter();
  INSERT INTO atmost.hosts VALUES (p_host, p_token, p_name, clock_timestamp())
    ON CONFLICT (id) DO UPDATE SET id = p_host RETURNING * INTO h;
  SELECT coalesce(sum(serial), 0) INTO requests FROM atmost.shares WHERE host = p_host;
  IF h.token NOT IN (p_old_token, p_token) THEN
    answer := 'copy';
  ELSIF h.token <> p_token AND EXISTS (
      SELECT FROM atmost.shares s JOIN atmost.batches b ON b.id = s.batch WHERE s.host = p_host AND
        s.held <> '{}' AND s.heard + b.host_timeout > clock_timestamp()) THEN
    answer := 'wait';
  ELSE
    UPDATE atmost.hosts SET token = p_token, name = p_name, dead = false WHERE id = p_host;
    answer := 'enlisted';
  END IF;
END $$;

-- A process takes up a host's share, and so voids any request that an earlier one has in flight.
-- The last four values are for check_memory(). Answers 'joined', 'behind' (the serial is spent),
-- 'superseded', 'testify' or 'unknown'.
CREATE FUNCTION atmost.join(
    p_name bytea, p_host bigint, p_token bigint, p_serial bigint, p_nonce bigint,
    p_known_batch bigint, p_era bigint, p_known_host bigint, p_acknowledged bigint,
    OUT answer text, OUT batch_id bigint, OUT era bigint, OUT serial bigint, OUT held bigint[],
    OUT forfeited bigint[])
    LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta := atmost.check_memory(p_known_batch, p_era, p_known_host, p_acknowledged);
  s atmost.shares;
BEGIN
  UPDATE atmost.batches SET revision = revision WHERE name = p_name AND revision > 0
    RETURNING id INTO batch_id;
  IF NOT FOUND THEN
    answer := 'unknown';
    RETURN;
  END IF;
  INSERT INTO atmost.hosts VALUES (p_host, p_token, '', clock_timestamp()) ON CONFLICT DO NOTHING;
  INSERT INTO atmost.shares AS t (batch, host, era) VALUES (batch_id, p_host, m.era)
    ON CONFLICT (batch, host) DO UPDATE SET era = t.era RETURNING * INTO s;
  SELECT m.era, s.serial, s.held, s.forfeited INTO era, serial, held, forfeited;
  IF NOT EXISTS (SELECT FROM atmost.hosts WHERE id = p_host AND token = p_token) THEN
    answer := 'superseded';
  ELSIF p_serial < s.serial OR (p_serial = s.serial AND p_nonce <> s.nonce) THEN
    answer := 'behind';
  ELSIF m.rewound IS NOT NULL OR s.era < m.era OR p_era NOT IN (0, m.era) THEN
    answer := 'testify';
  ELSE
    UPDATE atmost.shares SET serial = p_serial, nonce = p_nonce, last_grant = '{}', at_work = true,
      must_rejoin = false, awaited = false, heard = clock_timestamp()
      WHERE batch = batch_id AND host = p_host;
    UPDATE atmost.meta SET unvouched = false WHERE s.awaited AND p_known_host = p_host;
    answer := 'joined';
  END IF;
END $$;

CREATE FUNCTION atmost.jobs_in(pieces bigint[]) RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN
  RETURN (SELECT coalesce(sum(pieces[i]), 0) FROM generate_series(2, cardinality(pieces), 3) i);
END $$;

-- Takes up to `p_jobs` off the front of the offer, and moves `b`'s place in it.
CREATE FUNCTION atmost.take(INOUT b atmost.batches, p_jobs bigint, OUT pieces bigint[])
    LANGUAGE plpgsql AS $$
DECLARE
  offer bigint[] := b.offer[b.next_piece : b.next_piece + 3 * least(p_jobs, 4096) - 1];
  at integer := 1;
  n bigint;
BEGIN
  pieces := '{}';
  WHILE p_jobs > 0 AND at < cardinality(offer) LOOP
    n := least(p_jobs, offer[at + 1] - b.taken_of_piece);
    pieces := pieces || ARRAY[offer[at] + b.taken_of_piece, n, offer[at + 2]];
    p_jobs := p_jobs - n;
    b.on_offer := b.on_offer - n;
    b.taken_of_piece := b.taken_of_piece + n;
    IF b.taken_of_piece = offer[at + 1] THEN
      b.taken_of_piece := 0;
      b.next_piece := b.next_piece + 3;
      at := at + 3;
    END IF;
  END LOOP;
END $$;

-- A host reports, and takes a grant. `p_held` is what it still holds: of its forfeited pieces, if
-- `p_late`. Answers 'ok', 'rejoin' or 'superseded'.
CREATE FUNCTION atmost.report(
    p_batch bigint, p_host bigint, p_token bigint, p_serial bigint, p_nonce bigint,
    p_held bigint[], p_late boolean, p_news bytea, p_history bytea, p_output bytea,
    p_first_id bigint, p_end_id bigint, p_reopens boolean, p_halts boolean, p_failures bigint,
    p_slowdown bigint, p_wait_us bigint, p_recalls bigint, p_workers bigint, p_seats_used bigint,
    p_jobs_per_hour bigint, p_jobs_wanted bigint, p_terms bigint, p_leaves boolean,
    OUT answer text, OUT granted bigint[], OUT seats bigint, OUT give_back boolean,
    OUT recalls bigint, OUT to_kill bigint[], OUT terms bigint, OUT failures bigint,
    OUT paused boolean, OUT halted boolean, OUT finished boolean, OUT busy boolean,
    OUT wants_fold boolean, OUT is_prober boolean, OUT wait_us bigint, OUT unconfirmed boolean,
    OUT host_timeout_us bigint)
    LANGUAGE plpgsql AS $$
DECLARE
  m atmost.meta := atmost.enter();
  b atmost.batches;
  s atmost.shares;
  others record;
  taken record;
  t timestamptz;
  n bigint;
  is_new boolean;
  out_of_order boolean := false;
BEGIN
  SELECT * INTO b FROM atmost.batches WHERE id = p_batch FOR UPDATE;
  SELECT * INTO s FROM atmost.shares WHERE batch = p_batch AND host = p_host;
  t := clock_timestamp();
  IF NOT FOUND OR s.serial < p_serial - 1 THEN
    PERFORM atmost.note_rewind('a host remembers requests that it has forgotten');
    answer := 'rejoin';
  ELSIF s.serial > p_serial OR (s.serial = p_serial AND s.nonce <> p_nonce) OR
      NOT EXISTS (SELECT FROM atmost.hosts WHERE id = p_host AND token = p_token) THEN
    answer := 'superseded';
  ELSIF m.rewound IS NOT NULL OR s.era < m.era OR s.must_rejoin THEN
    answer := 'rejoin';
  END IF;
  IF answer IS NOT NULL THEN RETURN; END IF;

  is_new := s.serial < p_serial;
  IF is_new THEN
    IF p_late THEN s.forfeited := p_held; ELSE s.held := p_held; END IF;
    s.last_grant := '{}';
    IF p_news <> '' THEN
      b.entries := b.entries + 1;
      INSERT INTO atmost.entries VALUES (b.id, b.entries, NULL, p_news, NULL, p_reopens, p_halts,
        p_failures, nullif(p_history, ''), int8range(p_first_id, p_end_id), nullif(p_output, ''));
      b.more_to_offer := b.more_to_offer OR p_reopens;
      b.finished := b.finished AND NOT p_reopens;
      b.halted := b.halted OR p_halts;
      b.failures := b.failures + p_failures;
    END IF;
  END IF;
  IF s.awaited THEN UPDATE atmost.meta SET unvouched = false; END IF;
  unconfirmed := (m.unvouched AND NOT s.awaited) OR
    EXISTS (SELECT FROM atmost.shares WHERE awaited AND (batch, host) <> (p_batch, p_host));

  SELECT count(*) FILTER (WHERE live AND o.seats_wanted > 0) AS hosts,
         coalesce(sum(o.seats) FILTER (WHERE live), 0) AS seats,
         coalesce(bool_or(live AND o.held <> '{}'), false) AS busy,
         coalesce(bool_or(live AND o.seats_wanted > 0 AND o.host = b.prober), false) AS probes,
         coalesce(sum(atmost.jobs_in(o.held)) FILTER (WHERE NOT live), 0) AS lost
    INTO others
    FROM atmost.shares o, LATERAL (SELECT o.heard + b.host_timeout > t AS live) l
    WHERE o.batch = p_batch AND o.host <> p_host AND o.at_work;

  -- Backing off: the first host to be told "later" probes for all.
  IF p_slowdown <> 0 THEN b.resume_at := greatest(b.resume_at, t + p_wait_us * interval '1 us'); END IF;
  IF NOT others.probes THEN
    b.prober := CASE WHEN (p_slowdown <> 0 OR b.resume_at > t) AND p_workers > 0 THEN p_host END;
    b.slowdown := CASE WHEN p_slowdown = 0 AND b.resume_at > t THEN b.slowdown ELSE p_slowdown END;
  END IF;
  is_prober := b.prober IS NOT DISTINCT FROM p_host;
  wait_us := CASE WHEN b.resume_at > t THEN extract(epoch FROM b.resume_at - t) * 1e6 ELSE 0 END;

  failures := b.failures + others.lost;
  halted := b.halted OR (b.halt_after > 0 AND failures >= b.halt_after);
  give_back := b.paused OR halted OR others.probes OR p_late OR p_leaves;
  seats := CASE WHEN give_back THEN 0 ELSE p_workers END;
  IF b.max_parallel > 0 THEN
    seats := greatest(0, least(seats, b.max_parallel - others.seats,
      CASE WHEN is_prober THEN b.max_parallel
           ELSE (b.max_parallel + others.hosts) / (others.hosts + 1) END));
  END IF;

  -- With max_parallel = 1, jobs that were given back come before the rest of the offer.
  IF b.max_parallel = 1 AND b.more_to_offer THEN
    out_of_order := EXISTS (
      SELECT FROM atmost.entries WHERE batch = b.id AND number > b.folded AND reopens);
  END IF;
  IF is_new AND p_jobs_wanted > 0 AND seats > 0 AND b.on_offer > 0 AND NOT unconfirmed AND
      b.held_until < t AND p_recalls = b.recalls AND p_terms = b.terms AND
      b.next_start < t + '150 ms' AND NOT out_of_order THEN
    n := least(p_jobs_wanted, b.on_offer, greatest(seats, b.on_offer / (others.hosts + 1)));
    IF b.start_interval > '0' THEN
      n := least(n, ceil(0.3 / extract(epoch FROM b.start_interval)));
      b.next_start := greatest(b.next_start, t) + n * b.start_interval;
    END IF;
    SELECT * INTO taken FROM atmost.take(b, n);
    b := taken.b;
    b.grants := b.grants + 1;
    s.last_grant := taken.pieces;
    s.held := s.held || taken.pieces;
  END IF;

  UPDATE atmost.shares SET serial = p_serial, nonce = p_nonce, heard = t, awaited = false,
    at_work = NOT p_leaves OR s.held <> '{}', held = s.held, last_grant = s.last_grant,
    forfeited = s.forfeited, recalls = p_recalls, seats = greatest(report.seats, p_seats_used),
    seats_wanted = p_workers, workers = p_workers, jobs_per_hour = p_jobs_per_hour
    WHERE batch = p_batch AND host = p_host;
  UPDATE atmost.batches SET entries = b.entries, more_to_offer = b.more_to_offer,
    finished = b.finished, halted = b.halted, failures = b.failures,
    prober = b.prober, slowdown = b.slowdown, resume_at = b.resume_at, next_start = b.next_start,
    next_piece = b.next_piece, taken_of_piece = b.taken_of_piece, on_offer = b.on_offer,
    grants = b.grants WHERE id = p_batch;

  busy := others.busy OR s.held <> '{}';
  wants_fold := b.held_until < t AND (b.entries - b.folded > 500 OR out_of_order OR
    (b.on_offer = 0 AND (b.more_to_offer OR NOT (busy OR b.finished))));
  SELECT 'ok', s.last_grant, b.recalls, b.to_kill, b.terms, b.paused, b.finished,
         extract(epoch FROM b.host_timeout) * 1e6
    INTO answer, granted, recalls, to_kill, terms, paused, finished, host_timeout_us;
END $$;
