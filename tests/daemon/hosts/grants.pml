/* The grant protocol of daemon/hosts/sql/grants.sql and daemon/hosts/agent.cc, for two hosts.
 *
 * Requests are lost, or arrive late. Replies are lost. A commit is undone after its rows were sent.
 * A host is killed and joins again, or reboots with a disk that has forgotten its starts. The
 * server restarts, or is restored from a backup, which both hosts were at work for. No job may start
 * twice, and each must always be in exactly one place: on offer, held, or ended.
 *
 * Sets of jobs are bit masks. Each macro in capitals, other than the sizes, plants one bug. */

#define HOSTS 2
#define ALL ((1 << JOBS) - 1)

typedef Database {
  byte offer = ALL;
  byte ended;  /* with a verdict, or in doubt */
  byte held[HOSTS];
  byte last_grant[HOSTS];
  byte serial[HOSTS];
}
typedef Request {
  byte serial;  /* 0: none */
  byte still_held;
  byte given_back;
  byte ended;
}

Database db, backup;
bool has_backup, rewound;
bool awaited[HOSTS];
byte started;  /* the effects, which no restore takes back */
byte faults;

Request request[HOSTS], straggler[HOSTS];
byte holds[HOSTS];    /* in the agent's memory */
byte in_round[HOSTS]; /* what its workers may start */
byte ran[HOSTS];      /* its journals */
bool outside[HOSTS];  /* its process has yet to join */
bool distrusts[HOSTS];
byte asked[HOSTS], acknowledged[HOSTS];

inline copy_database(to, from) {
  to.offer = from.offer; to.ended = from.ended;
  to.held[0] = from.held[0]; to.last_grant[0] = from.last_grant[0]; to.serial[0] = from.serial[0];
  to.held[1] = from.held[1]; to.last_grant[1] = from.last_grant[1]; to.serial[1] = from.serial[1]
}

inline clear(r) { r.serial = 0; r.still_held = 0; r.given_back = 0; r.ended = 0 }

inline check_places() {
  assert((db.offer | db.ended | db.held[0] | db.held[1]) == ALL);
  assert(db.offer + db.ended + db.held[0] + db.held[1] == ALL)
}

#define FIRST(set) ((set) & (ALL + 1 - (set)))
#ifdef NO_WITNESSES
#define MAY_GRANT true
#else
#define MAY_GRANT (!awaited[0] && !awaited[1])
#endif
#ifdef NO_MEMORY_CHECK
#define FORGOT(h, last) false
#else
#define FORGOT(h, last) (db.serial[h] < (last))
#endif
#ifdef REPEAT_IS_NEW
#define IS_NEW(h, r) (db.serial[h] <= r.serial)
#else
#define IS_NEW(h, r) (db.serial[h] < r.serial)
#endif

/* atmost.report() */
inline report(h, r) {
  ok = false;
  if
  :: FORGOT(h, r.serial - 1) -> rewound = true
  :: else ->
    if
    :: rewound || db.serial[h] > r.serial
    :: else ->
      ok = true;
      awaited[h] = false;
      if
      :: IS_NEW(h, r) ->
        db.serial[h] = r.serial;
        db.ended = db.ended | r.ended;
        db.offer = db.offer | r.given_back;
        db.last_grant[h] = (MAY_GRANT -> FIRST(db.offer) : 0);
        db.offer = db.offer & ~db.last_grant[h];
        db.held[h] = r.still_held | db.last_grant[h]
      :: else
      fi
    fi
  fi;
#ifndef NO_MEMORY_CHECK
  check_places()
#endif
}

inline take_grant(h, grant) {
  acknowledged[h] = request[h].serial;
  holds[h] = holds[h] | grant;
  in_round[h] = in_round[h] | (MAY_GRANT -> holds[h] : grant);
  clear(request[h])
}

inline end_process(h) {
  straggler[h].serial = request[h].serial; straggler[h].still_held = request[h].still_held;
  straggler[h].given_back = request[h].given_back; straggler[h].ended = request[h].ended;
  clear(request[h]);
  holds[h] = 0;
  in_round[h] = 0;
  outside[h] = true
}

/* atmost.join() */
inline join(h) {
  rewound = rewound || FORGOT(h, acknowledged[h]);
  if
  :: rewound
  :: else ->
#ifdef JOIN_SPENDS_NO_SERIAL
    asked[h] = db.serial[h];
#else
    asked[h]++;
#endif
    db.serial[h] = asked[h];
    db.last_grant[h] = 0;
    acknowledged[h] = asked[h];
    awaited[h] = false;
    holds[h] = db.held[h];
#ifdef INHERIT_UNCONFIRMED
    in_round[h] = holds[h];
#endif
    outside[h] = false;
    if
    :: distrusts[h] -> ran[h] = holds[h]; distrusts[h] = false  /* reported as in doubt */
    :: else
    fi
  fi
}

active [HOSTS] proctype host() {
  byte h = _pid, job, back;
  bool ok;
end:
  do
  :: d_step { (in_round[h] & ~ran[h]) != 0 ->
       job = FIRST(in_round[h] & ~ran[h]);
       assert((started & job) == 0);
       started = started | job;
       ran[h] = ran[h] | job;
       job = 0 }
  :: atomic { request[h].serial == 0 && asked[h] < REQUESTS && !outside[h] ->
       if :: back = 0 :: back = holds[h] & ~ran[h] fi;
       asked[h]++;
       request[h].serial = asked[h];
       request[h].ended = holds[h] & ran[h];
       request[h].given_back = back;
       holds[h] = holds[h] & ~ran[h] & ~back;
       request[h].still_held = holds[h];
#ifndef GIVE_BACK_WITH_OPEN_GATE
       in_round[h] = in_round[h] & holds[h];
#endif
       back = 0 }
  :: d_step { request[h].serial != 0 ->  /* a clean answer */
       report(h, request[h]);
       if :: ok -> take_grant(h, db.last_grant[h]) :: else fi;
       ok = false }
  :: d_step { request[h].serial != 0 && faults < FAULTS ->  /* the answer is lost */
       faults++; report(h, request[h]); ok = false }
  :: d_step { straggler[h].serial != 0 ->  /* a dead process's request arrives */
       report(h, straggler[h]); clear(straggler[h]); ok = false }
  :: d_step { faults < FAULTS -> faults++; end_process(h) }
  :: d_step { outside[h] -> join(h) }
  :: d_step { faults < FAULTS ->  /* a reboot, or a clone: the disk may lack any start */
       faults++; ran[h] = 0; end_process(h);
#ifndef TRUST_AFTER_REBOOT
       distrusts[h] = true
#endif
     }
#ifdef ROWS_BEFORE_COMMIT
  :: d_step { request[h].serial != 0 && faults < FAULTS ->  /* the commit is undone */
       faults++; in_round[h] = in_round[h] | FIRST(db.offer) }
#endif
#ifdef TIME_GIVES_BACK
  :: d_step { faults < FAULTS -> faults++; db.offer = db.offer | db.held[h]; db.held[h] = 0 }
#endif
  od
}

active proctype server() {
end:
  do
  :: d_step { !has_backup -> has_backup = true; copy_database(backup, db) }
  :: d_step { faults < FAULTS -> faults++; awaited[0] = true; awaited[1] = true }
  :: d_step { has_backup && faults < FAULTS ->
       faults++; copy_database(db, backup); rewound = false; awaited[0] = true; awaited[1] = true;
       clear(straggler[0]); clear(straggler[1])  /* their connections end with the server */ }
  od
}
