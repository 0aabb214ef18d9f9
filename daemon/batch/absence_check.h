// A lookup that finds nothing makes its job run again, so [http.reconcile] is not taken at its
// first word. The request may still be on its way, or the lookup may be one that finds nothing
// ever.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "common/clock.h"
#include "daemon/batch/asker.h"
#include "daemon/batch/open_batch.h"

namespace atmost {

class AbsenceCheck {
 public:
  // For those of `ids`, in a batch that has [http.reconcile].
  AbsenceCheck(Store& store, OpenBatch& batch, const RangeSet& ids, std::function<bool()> stopped);

  // As `asker` answers, but "not done" only if that can be trusted. Any thread may call it.
  Finding ask(Asker& asker, const Question& question);

  // How much longer a thread waits to ask again, if one does.
  Duration wait_left() const;

 private:
  // A job that has succeeded, so that a sound lookup finds it.
  struct Control {
    uint64_t id = 0;
    std::string key;
    std::vector<std::string> columns;
    std::vector<std::string> values;
    uint32_t attempt = 0;
    std::string idempotency_key;
  };

  void choose_controls(OpenBatch& batch);
  bool wait_until(Instant due);
  std::string fault_of_lookup(Asker& asker);

  std::function<bool()> stopped_;
  std::map<uint64_t, Instant> due_;  // by id: when its request, if it arrived, is sure to show
  std::atomic<Instant> waiting_until_{};
  std::atomic<bool> found_any_{false};
  std::vector<Control> controls_;
  std::mutex controls_mutex_;
  std::optional<std::string> fault_;  // once the controls have been asked about
};

}  // namespace atmost
