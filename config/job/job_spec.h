// What a job file says about running its jobs. This part is stored with the rows and read by
// workers; what it says about finding the rows stays in job_file.h.
#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace atmost {

inline constexpr uint32_t kMaxParallel = 1024;

// kInline: each row holds its own `command` or `shell`, from a [[job]] table.
enum class Action { kCommand, kShell, kInline, kHandler, kCall };
enum class Guarantee { kAtMostOnce, kAtLeastOnce };
enum class Duplicates { kRefuse, kSkip };
enum class Missing { kRefuse, kKeep, kCancel };

// Templates are kept as written. Zero stands for "not set" in every number but max_output.
struct JobSpec {
  std::string name;
  std::string key;  // empty: the whole row. "{n}" with `count` and "{key}" with [[job]] by default
  Duplicates duplicates = Duplicates::kRefuse;
  Missing missing = Missing::kRefuse;

  Action action = Action::kCommand;
  std::vector<std::string> argv;  // `command` or `handler`
  std::string script;             // `shell`
  std::string function;           // `call`
  std::map<std::string, std::string> env;
  std::optional<std::string> stdin_text;
  std::string workdir;  // absolute

  uint32_t max_parallel = 0;
  std::chrono::nanoseconds timeout{0};
  std::chrono::nanoseconds start_interval{0};  // `rate`, as the time between two starts
  uint64_t halt_after = 0;
  uint64_t max_output_bytes = uint64_t{1} << 20;
  std::string queue = "default";
  uint32_t sync_window = 1;  // 0: "auto"
  Guarantee guarantee = Guarantee::kAtMostOnce;
  uint32_t max_attempts = 3;

  std::vector<std::string> reconcile;  // templates, like `command`
  std::vector<std::string> on_finish;  // taken literally

  uint32_t attempts_allowed() const {
    return guarantee == Guarantee::kAtLeastOnce ? max_attempts : 1;
  }
  bool operator==(const JobSpec&) const = default;
};

// The stored form, JSON. Parsing checks every limit again, because the text may come from a client
// of the service, and refuses what a job file could not have said.
std::string serialize_spec(const JobSpec& spec);
JobSpec parse_spec(std::string_view text);

// The rows of [[job]] tables have the columns key, command and shell, and leave one
// of the last two empty. A command is stored as a JSON array.
std::string serialize_argv(const std::vector<std::string>& argv);
std::vector<std::string> parse_stored_argv(std::string_view text);

}  // namespace atmost
