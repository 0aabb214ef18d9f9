// What a job file says about running its jobs. This part is stored with the rows and read by
// workers; what it says about finding the rows stays in job_file.h.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "config/job/expect_setting.h"
#include "config/job/results_setting.h"
#include "config/job/setting_types.h"

namespace atmost {
namespace setting_type {

// Templates are kept as written. job_settings.def has the members.
struct JobSpec {
#define STORED(name, member, stored_name, version, scope, initial, ...) \
  __VA_ARGS__::Value member = initial;
#define INPUT(...)
#define SELECTOR(...)
#define DERIVED(member, type) type member{};
#include "config/job/job_settings.def"

  uint32_t attempts_allowed() const {
    return guarantee == Guarantee::kAtLeastOnce ? max_attempts : 1;
  }
  bool operator==(const JobSpec&) const = default;
};

}  // namespace setting_type

using setting_type::JobSpec;

// The stored form, JSON. Parsing checks every limit again, because the text may come from a client
// of the service, and refuses what a job file could not have said.
std::string serialize_spec(const JobSpec& spec);
JobSpec parse_spec(std::string_view text);

// The rows of [[job]] tables have the columns key, command and shell, and leave one
// of the last two empty. A command is stored as a JSON array.
std::string serialize_argv(const std::vector<std::string>& argv);
std::vector<std::string> parse_stored_argv(std::string_view text);

}  // namespace atmost
