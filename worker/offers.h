// Which batch a worker should serve next. Workers spread evenly over the batches of their queue;
// when batches outnumber them, they take turns.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/clock.h"
#include "worker/round.h"
#include "worker/worker_options.h"

namespace atmost {

class Offers {
 public:
  struct Offer {
    std::string id;
    uint32_t workers = 0;  // seated there now, besides this one; 0 if there is no choice
  };

  explicit Offers(const WorkerOptions& options) : options_(options) {}

  // The batches that may have a job for this worker, neediest first.
  std::vector<Offer> list(bool without_own = false);
  // Null if the round has gone meanwhile.
  std::unique_ptr<Round> open(const std::string& id);
  bool is_known(const std::string& id) const { return known_.contains(id); }

  void note_serving(const std::string& id);
  // These leave a batch out of the list: for a while, or until it has another round.
  void pass_over(const std::string& id, Duration span) { known_[id].not_before = now() + span; }
  void pass_over_round(const std::string& id, uint64_t token);
  // How long an idle worker may sleep.
  Duration patience() const;

  // For JobLoop::WantedElsewhere.
  bool wanted_elsewhere(const Round& round, Duration idle);

  // Logs a batch's failure and passes it over for a while, or, for a worker of one batch, rethrows.
  void handle_failure(const std::string& id, const Error& error);

 private:
  struct Known {
    uint64_t token = 0;
    uint32_t seats = 0;  // 0: not looked at yet
    Instant not_before;
    std::string last_failure;
  };

  std::optional<Offer> examine(const std::string& id, bool has_rivals);
  bool suits(const JobSpec& spec) const;

  const WorkerOptions& options_;
  std::map<std::string, Known> known_;
  std::unique_ptr<Round> examined_;  // kept for open(), by a worker of one batch
  std::string serving_;
  Instant serving_since_;
  Instant last_looked_;
};

}  // namespace atmost
