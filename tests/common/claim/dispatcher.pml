/* The dispatcher's protocol for SPIN, written apart from the C++ as a second opinion on the
 * design: two levels (super-jobs of 2, then of 1), collection, the tail, kills and recovery.
 * Sets are bit masks, and memory is sequentially consistent; fences are the simulator's business.
 *
 * By default a seat may choose any job and end a level at any time, so safety is shown for every
 * beta and every rule of choice. With PROGRESS it chooses by rank with beta = SEATS, and a lower
 * seat gives up a contested job only if its rival has stopped, where the C++ can only guess that.
 *
 * check.sh sets SEATS, JOBS (at most 8), KILLS and STOPS (0 or 1). NO_RECOVERY and BOTH_WITHDRAW
 * plant a bug against safety and one against progress. */

#define LEVELS 2
#define ALL ((1 << JOBS) - 1)
#define LOWEST(set) ((set) & (256 - (set)))
/* A super-job is named by the mask of its jobs. */
#define SUPER_JOB(job) (level == 1 -> (job) : ((job) & 85 -> (job) * 3 : (job) * 3 / 2))
#define AT(q) (level * SEATS + (q))

bit flag[LEVELS];
byte next[LEVELS * SEATS], done[LEVELS * SEATS];
byte intent[SEATS], started[SEATS];

/* Outside the protocol. */
byte ran, drained, passed[LEVELS];
bit killed[SEATS], stopped[SEATS], one_stopped;
hidden byte rest, count, rank;

#ifdef PROGRESS
#define UNSTARTED (ALL & ~ran)
/* Every seat drains; or one has stopped for good, and holds up at most one job. */
ltl progress { <> (drained == SEATS || (one_stopped && UNSTARTED == LOWEST(UNSTARTED))) }

/* Sets `choice` to this seat's member of `from` \ `tried`, or to 0 if fewer than `beta` are left. */
inline choose(choice, from, beta, by_super_job) {
  d_step {
    rest = from & ~tried; count = 0;
    do
    :: rest -> rest = rest & ~(by_super_job -> SUPER_JOB(LOWEST(rest)) : LOWEST(rest)); count++
    :: else -> break
    od;
    rest = (count < beta -> 0 : from & ~tried);
    rank = (count >= 2 * SEATS - 1 -> p * (count - SEATS + 1) / SEATS : (count -> p % count : 0));
    do
    :: choice = (by_super_job -> SUPER_JOB(LOWEST(rest)) : LOWEST(rest));
       if
       :: rest && rank -> rest = rest & ~choice; rank--
       :: else -> break
       fi
    od;
    tried = 0
  }
}
#define MAY_MOVE stopped[rival - 1]
#define MUST_MOVE MAY_MOVE
#else
inline choose(choice, from, beta, by_super_job) {
  atomic {
    choice = from & ~tried; tried = 0;
    do
    :: choice && (by_super_job || choice != LOWEST(choice)) -> choice = choice & ~LOWEST(choice)
    :: choice = (by_super_job -> SUPER_JOB(LOWEST(choice)) : LOWEST(choice)); break
    od
  }
}
#define MAY_MOVE true
#define MUST_MOVE false
#endif

/* Runs `read` for each other seat q, one step at a time. */
#define GATHER(read) \
  do \
  :: atomic { q + (q == p) < SEATS -> q = q + (q == p); read; q++ } \
  :: atomic { q + (q == p) >= SEATS -> q = 0 }; break \
  od

#ifdef BOTH_WITHDRAW
#define YIELDS true
#else
#define YIELDS (rival - 1 < p)
#endif
#define CONTESTED ((job & wanted) && rival && !YIELDS)
#define NOTE_RIVAL rival = (!rival && job && intent[q] == job -> q + 1 : rival)

inline survey() {
  GATHER(tried = tried | intent[q]; NOTE_RIVAL);
  GATHER(wanted = wanted & ~started[q])
}

/* Nobody reads a level that every seat has passed. Erasing it merges states that differ only there. */
inline pass_level() {
  passed[level] = passed[level] | 1 << p;
  if
  :: passed[level] == (1 << SEATS) - 1 ->
     for (q : 0 .. SEATS - 1) { next[AT(q)] = 0; done[AT(q)] = 0 }
     q = 0
  :: else
  fi;
  level++
}

inline start() {
  atomic {
    assert(!(ran & job));
    ran = ran | job; started[p] = started[p] | job;
    wanted = wanted & ~job; pool = pool & ~job; job = 0
  }
}

proctype seat(byte p) provided (!stopped[p]) {
  byte level, q, rival, wanted, pool, free, tried, won, job;
recover:
  {
    do
    :: atomic { level < LEVELS && flag[level] -> pass_level() }
    :: else -> break
    od;
    if
    :: level < LEVELS ->
#ifndef NO_RECOVERY
       done[AT(p)] = done[AT(p)] | next[AT(p)];
#endif
       next[AT(p)] = 0
    :: else
    fi;
    atomic { intent[p] = 0; wanted = ALL & ~started[p] }

    do
    :: level < LEVELS ->
       if
       :: level > 0 -> survey()
       :: else
       fi;
       atomic { pool = wanted & ~tried; free = pool & ~done[AT(p)]; tried = 0 }
       do
       :: choose(won, free, SEATS, true);
          if
          :: atomic { !won -> flag[level] = 1 }; break
          :: atomic { won -> next[AT(p)] = won }
          fi;
          GATHER(tried = tried | next[AT(q)]);
          GATHER(free = free & ~done[AT(q)]);
          do
          :: atomic { won & free & ~tried & pool -> job = LOWEST(won & pool); intent[p] = job };
             if
             :: flag[level] -> goto collect
             :: !flag[level] -> start()
             fi
          :: atomic { (won & free & ~tried) && !(won & pool) ->
                      done[AT(p)] = done[AT(p)] | won; free = free & ~won; won = 0 }; break
          :: atomic { !(won & free & ~tried) -> won = 0 }; break
          od
       od;
collect:
       atomic { intent[p] = 0; pass_level(); pool = 0; free = 0; tried = 0; won = 0; job = 0 }
    :: else -> break
    od;

    do
    :: survey();
       if
       :: atomic { !wanted -> assert(ran == ALL); drained++; tried = 0; job = 0; rival = 0 };
          break
       :: job && (!(job & wanted) || (rival && YIELDS)) ->
          atomic { intent[p] = 0; job = 0; rival = 0; tried = 0 }
       :: (job & wanted) && !rival -> start(); tried = 0
       :: atomic { CONTESTED && !(MUST_MOVE && (wanted & ~tried)) -> rival = 0; tried = 0 }
       :: (wanted & ~tried) && (!job || (CONTESTED && MAY_MOVE)) ->
          choose(job, wanted, 1, false);
          atomic { intent[p] = job; rival = 0 }
       :: atomic { !job && wanted && !(wanted & ~tried) -> tried = 0 }
       fi
    od
  } unless {
    atomic {
      killed[p] -> killed[p] = 0;
      level = 0; q = 0; rival = 0; wanted = 0; pool = 0; free = 0; tried = 0; won = 0; job = 0;
      goto recover
    }
  }
}

init {
  byte p, kills;
  atomic {
    for (p : 0 .. SEATS - 1) { run seat(p) }
    p = 0
  }
end:
  do
  :: atomic { kills < KILLS -> kills++; select (p : 0 .. SEATS - 1); killed[p] = 1; p = 0 }
  :: atomic { STOPS -> select (p : 0 .. SEATS - 1); stopped[p] = 1; one_stopped = 1; p = 0 }; break
#ifdef PROGRESS
  :: break  /* or fairness would force the faults to happen */
#endif
  od
}
