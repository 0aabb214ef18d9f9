// All that differs for batches that many hosts share. A Catalog with one of these behind it keeps
// nothing itself, so submission, decisions and views are the same code with and without a database.
// daemon/hosts/ has the implementation.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/range_set.h"
#include "common/record/seats_file.h"

namespace atmost {

struct Attempt;
struct BatchRecord;
struct Event;

// A host that is at work on a batch, or that holds jobs of it.
struct Holder {
  std::string id;
  std::string name;
  RangeSet jobs;
  bool silent = false;  // for longer than host_timeout
  uint32_t workers = 0;
  double jobs_per_second = 0;
};

// What the hosts were doing when a shared batch's record was read. It is not part of what is saved.
struct Sharing {
  std::vector<Holder> holders;
  Slowdown slowdown = Slowdown::kNone;
  int64_t waiting_until_ns = 0;
  std::string warning;  // why no job is granted, if the database may have gone back in time
  // A save names these, and is turned down if a grant was made meanwhile.
  int64_t grants = 0;
  int64_t last_entry = 0;

  const Holder* holder_of(uint64_t id) const {
    for (const Holder& holder : holders) {
      if (holder.jobs.contains(id)) return &holder;
    }
    return nullptr;
  }
};

class SharedRecord {
 public:
  // Keeps other changes and all grants off a batch until it is destroyed.
  using Hold = std::shared_ptr<void>;

  virtual ~SharedRecord() = default;

  // For messages. It has no password.
  virtual std::string place() const = 0;

  virtual std::vector<std::string> names() = 0;
  virtual uint64_t revision(const std::string& name) = 0;
  // With all that hosts have reported. Puts the rows file in the batch's folder, if wants_rows.
  virtual std::optional<BatchRecord> load(const std::string& name) = 0;

  // The batch need not exist yet.
  virtual Hold hold(const std::string& name) = 0;
  // The gate, for hosts: returns when each live one has given back what it has not started.
  virtual void recall(const std::string& name) = 0;
  // Under a hold: has the hosts kill those jobs. False if some may still be running.
  virtual bool kill(const std::string& name, const RangeSet& ids) = 0;
  // Under a hold that was taken before `record` was loaded.
  virtual void save(BatchRecord& record, const std::vector<Attempt>& attempts,
                    const std::vector<Event>& events) = 0;

  // Appends what this object has not handed out yet, up to its last load of the batch.
  virtual void read_history(const std::string& name, std::vector<Attempt>& attempts,
                            std::vector<Event>& events) = 0;
  // Puts what those jobs printed in the batch's output folder.
  virtual void fetch_output(const std::string& name, const RangeSet& ids) = 0;
  virtual void drop_output(const std::string& name, const RangeSet& ids) = 0;

  bool wants_rows = true;
};

}  // namespace atmost
