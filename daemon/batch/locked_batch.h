// The right to change one batch. Any process may take it for a moment: `atmost run`, the daemon or
// an operator's command. Workers never do, so whoever holds it is not on the path of a job.
//
// A change is always: shut the gate, look, alter the record, commit, and open a new round.
#pragma once

#include <optional>
#include <vector>

#include "common/record/seats_file.h"
#include "daemon/batch/batch_view.h"
#include "daemon/batch/round_builder.h"

namespace atmost {

class BusyError : public Error {
 public:
  explicit BusyError(const std::string& message) : Error(Fault::kUnusable, message) {}
};

class LockedBatch {
 public:
  // The batch's folder must exist, which it does for any batch in the catalog.
  static File lock(Store& store, const std::string& name);
  static std::optional<File> try_lock(Store& store, const std::string& name);

  LockedBatch(Store& store, const std::string& name)
      : LockedBatch(store, name, lock(store, name)) {}
  LockedBatch(Store& store, std::string name, File lock);

  const BatchDir& dir() const { return dir_; }
  Seats& seats() { return seats_; }
  uint64_t open_token() const { return seats_.header().gate.load(); }

  // A fresh view, which stays as view(). Fails, with the gate shut, if anything is damaged.
  BatchView& look();
  BatchView& view() { return view_; }

  // From now on no job starts that the next look() does not show as running.
  void shut_gate();
  // Both, and waits a moment for workers that are just passing the gate.
  BatchView& shut_and_look();

  // Whether commit() has anything to do, apart from changes made by the caller.
  bool has_news() const;
  // Saves the view with `events`, then deletes the journals that it has taken in whole.
  void commit(std::vector<Event> events = {});

  // Lifts any halt but that of `halt_after`, and ends the backing off. Commit afterwards.
  // With `heed_retry_after`, a time that the other side gave still holds, unless it led to a halt.
  void lift_halt(bool heed_retry_after = false);

  // Offers the view's pending jobs, and the repeats that are due. The gate must have been shut
  // before the view was taken. Does nothing if there are none, or the batch is paused or halted.
  void open_round(const RoundPlan& plan);
  // After a change. The service's batch gets its round at once, so that it does not depend on
  // the daemon; a run's coordinator is told to make its own.
  void resume_work();

  // Runs `body`, and then resume_work(), even if it refused, which it must before it alters
  // anything.
  auto change(const auto& body) {
    try {
      auto result = body();
      resume_work();
      return result;
    } catch (const Error& error) {
      if (error.fault() == Fault::kRefused) resume_work();
      throw;
    }
  }

 private:
  std::vector<std::string> leftovers() const;
  void save_before_offering(const RangeSet& repeats);

  Store& store_;
  std::string name_;
  BatchDir dir_;
  File lock_;
  Seats seats_;
  BatchView view_;
  bool committed_ = false;
};

}  // namespace atmost
