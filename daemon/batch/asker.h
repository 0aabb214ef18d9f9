// Asks the other side whether one job had its effect.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/record/rows_file.h"
#include "config/job/job_spec.h"

namespace atmost {

struct Question {
  const Row& row;
  const std::vector<std::string>& columns;
  uint32_t attempt = 0;
  std::string idempotency_key;
};

struct Finding {
  enum class Kind { kDone, kNotDone, kUnclear };

  Kind kind = Kind::kUnclear;
  std::string why_unclear;  // safe to print
};

// Asks one question at a time. Each thread makes its own.
class Asker {
 public:
  virtual ~Asker() = default;
  virtual Finding ask(const Question& question) = 0;
};

bool can_be_asked(const JobSpec& spec);
// `spec` must outlive it.
std::unique_ptr<Asker> make_asker(const JobSpec& spec);

}  // namespace atmost
