#include "config/job/job_spec.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <limits>

#include "common/error.h"
#include "config/job/spec_check.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

using nlohmann::json;

constexpr uint64_t kSpecVersion = 1;

std::vector<std::string> stored_names(Action) {
  return {"command", "shell", "inline", "handler", "call"};
}
std::vector<std::string> stored_names(Guarantee) { return {"at-most-once", "at-least-once"}; }
std::vector<std::string> stored_names(Duplicates) { return {"refuse", "skip"}; }
std::vector<std::string> stored_names(Missing) { return {"refuse", "keep", "cancel"}; }

// The stored format: one list serves writing and reading.
template <class Spec, class Visitor>
void visit_spec_fields(Spec& spec, Visitor field) {
  field("name", spec.name);
  field("key", spec.key);
  field("duplicates", spec.duplicates);
  field("missing", spec.missing);
  field("action", spec.action);
  field("argv", spec.argv);
  field("script", spec.script);
  field("function", spec.function);
  field("env", spec.env);
  field("stdin", spec.stdin_text);
  field("workdir", spec.workdir);
  field("max_parallel", spec.max_parallel);
  field("timeout_ns", spec.timeout);
  field("start_interval_ns", spec.start_interval);
  field("halt_after", spec.halt_after);
  field("max_output_bytes", spec.max_output_bytes);
  field("queue", spec.queue);
  field("sync_window", spec.sync_window);
  field("guarantee", spec.guarantee);
  field("max_attempts", spec.max_attempts);
  field("reconcile", spec.reconcile);
  field("on_finish", spec.on_finish);
}

template <class T>
json to_stored(const T& value) {
  if constexpr (std::is_enum_v<T>) {
    return stored_names(value).at(static_cast<size_t>(value));
  } else if constexpr (std::is_same_v<T, std::chrono::nanoseconds>) {
    return value.count();
  } else if constexpr (std::is_same_v<T, std::optional<std::string>>) {
    return value ? json(*value) : json();
  } else {
    return value;
  }
}

// The library would wrap a negative or large number around, and truncate a fraction.
template <class T>
bool from_stored(const json& stored, T& value) {
  if constexpr (std::is_enum_v<T>) {
    const auto names = stored_names(value);
    const auto it = std::find(names.begin(), names.end(), stored.get<std::string>());
    if (it == names.end()) return false;
    value = static_cast<T>(it - names.begin());
  } else if constexpr (std::is_same_v<T, std::chrono::nanoseconds>) {
    int64_t count = 0;
    if (!from_stored(stored, count)) return false;
    value = T(count);
  } else if constexpr (std::is_same_v<T, std::optional<std::string>>) {
    if (!stored.is_null()) value = stored.get<std::string>();
  } else if constexpr (std::is_integral_v<T>) {
    constexpr auto kMost = static_cast<uint64_t>(std::numeric_limits<T>::max());
    if (!stored.is_number_unsigned() || stored.get<uint64_t>() > kMost) return false;
    value = stored.get<T>();
  } else {
    stored.get_to(value);
  }
  return true;
}

json parse_bounded_json(std::string_view text) {
  size_t items = 0;
  return json::parse(text, [&](int depth, json::parse_event_t, json&) {
    if (depth > static_cast<int>(kMaxSettingsDepth) || ++items > 2 * kMaxSettingsItems) {
      refuse("the job's settings are too deep or too many");
    }
    return true;
  });
}

}  // namespace

std::string serialize_spec(const JobSpec& spec) {
  json stored = {{"version", kSpecVersion}};
  visit_spec_fields(spec,
                    [&](const char* name, const auto& value) { stored[name] = to_stored(value); });
  return stored.dump();
}

JobSpec parse_spec(std::string_view text) {
  JobSpec spec;
  try {
    json stored = parse_bounded_json(text);
    uint64_t version = 0;
    if (!from_stored(stored.at("version"), version) || version == 0) {
      refuse("the job's settings have no valid version");
    }
    if (version > kSpecVersion) {
      fail("the job's settings have version {}, and this atmost reads up to {}; upgrade atmost",
           version, kSpecVersion);
    }
    stored.erase("version");
    visit_spec_fields(spec, [&](const char* name, auto& value) {
      if (!from_stored(stored.at(name), value)) refuse("the job's settings have a bad `{}`", name);
      stored.erase(name);
    });
    if (!stored.empty()) {
      refuse("the job's settings have an unknown `{}`", excerpt(stored.begin().key()));
    }
  } catch (const json::exception& error) {
    refuse("the job's settings cannot be read: {}", excerpt(error.what()));
  }
  check_spec(spec, {});
  return spec;
}

std::string serialize_argv(const std::vector<std::string>& argv) { return json(argv).dump(); }

std::vector<std::string> parse_stored_argv(std::string_view text) {
  try {
    auto argv = parse_bounded_json(text).get<std::vector<std::string>>();
    if (!argv.empty()) return argv;
  } catch (const json::exception&) {
    // Refused below.
  }
  refuse("the stored command `{}` is not a list of strings", excerpt(text));
}

}  // namespace atmost
