// The SQLite catalog: each batch's record, the attempts that have been folded in from journals,
// and every submission and decision. docs/formats/catalog.md is the description.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/record/outcome.h"
#include "common/record/seats_file.h"
#include "common/record/state_dir.h"
#include "config/job/job_spec.h"
#include "daemon/catalog/copy_record.h"
#include "daemon/catalog/database.h"
#include "daemon/catalog/ledger.h"
#include "daemon/catalog/repeat_record.h"
#include "daemon/catalog/shared_record.h"
#include "daemon/catalog/spare_record.h"

namespace atmost {

inline constexpr int64_t kCatalogVersion = 2;

// All that safety depends on is stored as one checksummed value, since SQLite checks no content.
struct BatchRecord {
  std::string name;
  uint64_t revision = 0;  // counts the saves
  bool served = false;    // the service runs it; otherwise `atmost run` does
  bool finished = false;  // a coordinator has seen nothing pending or running
  bool paused = false;
  bool is_backup = false;
  uint64_t seats_identity = 0;  // Disk::identity of the seats file
  uint64_t rows_serial = 0;
  uint64_t input_digest = 0;  // of the last input, if the rows file holds that and nothing else
  JobSpec spec;
  std::map<uint32_t, uint32_t> folded;  // by seat: the journals up to this serial are in here
  RangeSet accepted_as_gone;            // started jobs whose absence --accept-new-keys has accepted
  Ledger ledger;                        // never says "running"

  // From version 2.
  Halt halt = Halt::kNone;  // never kHaltAfter, which follows from the counts
  std::string halt_cause;   // for kCannotStart: what the last try printed
  // What each retried job was before, for `cancel` to go back to. It may be shorter than `ledger`.
  Ledger before_retry;
  std::map<uint32_t, RangeSet> new_keys;  // by attempt: the jobs whose idempotency key changed then
  RepeatRecord repeats;
  CopyRecord copies;
  SpareRecord spare;

  // Before a save that takes in whatever follows from being a backup or a copy.
  void adopt_place(uint64_t identity_of_seats) {
    is_backup = copies.copied_again = false;
    seats_identity = identity_of_seats;
  }

  std::optional<Sharing> sharing;  // only if the batch lives in a database

  // The attempt at which the job's idempotency key last changed, or 0.
  uint32_t key_attempt(uint64_t id) const;

  // 0 if none of the seat's journals is in here.
  uint32_t folded_serial(uint32_t seat) const {
    const auto found = folded.find(seat);
    return found == folded.end() ? 0 : found->second;
  }
};

std::string encode_record(const BatchRecord& record);
BatchRecord decode_record(std::string_view bytes, const std::string& origin);

struct Attempt {
  Outcome outcome;
  uint32_t seat = 0;
  int32_t worker_pid = 0;
};

struct Event {
  int64_t at_ns = 0;
  uint32_t uid = 0;
  std::string action;  // submit, pause, resume, cancel, retry, resolve, reconcile, ...
  std::string reason;  // the operator's
  std::string detail;  // ours
  RangeSet ids;        // the jobs that it changed
};

// An event of this user's, now.
Event event_now(std::string action, std::string detail, RangeSet ids = {});

class Catalog {
 public:
  Catalog(const StateDir& dir, Database::Mode mode);
  // Its database is then in memory, and only an index of the history that has been asked for.
  Catalog(StateDir dir, std::unique_ptr<SharedRecord> shared);
  Database& database() { return database_; }
  SharedRecord* shared() { return shared_.get(); }

  // Reads the whole file, and fails if its structure is damaged. load() checks each record.
  void check();

  std::vector<std::string> names();
  std::vector<std::string> names_awaiting_service();
  std::optional<BatchRecord> load(const std::string& name);
  uint64_t revision(const std::string& name);

  // One durable transaction. The caller holds the batch's lock.
  void save(BatchRecord& record, const std::vector<Attempt>& attempts,
            const std::vector<Event>& events);

  std::vector<Event> events(const std::string& name);
  std::optional<Attempt> attempt_of(const std::string& name, uint64_t id, uint32_t attempt);
  // A page of them, in the order of attempt and id, behind `after`.
  std::vector<Attempt> attempts_after(const std::string& name, const std::optional<Attempt>& after);
  // Those whose worker died while a process group ran them.
  std::vector<Attempt> orphaned_attempts(const std::string& name);

 private:
  // A repair puts a new file in the catalog's place, under processes that have the old one open.
  void follow_replacement();
  void insert_history(const std::string& name, const std::vector<Attempt>& attempts,
                      const std::vector<Event>& events);
  void index_shared_history(const std::string& name);
  // See CopyRecord::place. The place that this directory was copied from, and its own.
  uint64_t source_place();
  uint64_t place();
  void note_place();

  StateDir dir_;
  Database::Mode mode_;
  uint64_t inode_;
  uint64_t place_ = 0;
  Database database_;
  std::unique_ptr<SharedRecord> shared_;
};

}  // namespace atmost
