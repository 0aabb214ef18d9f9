#include "config/job/job_spec.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <limits>

#include "common/error.h"
#include "config/job/job_settings.h"
#include "config/job/spec_check.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

using nlohmann::json;

constexpr uint64_t kSpecVersion = 2;

template <class T>
constexpr bool kIsOptional = false;
template <class T>
constexpr bool kIsOptional<std::optional<T>> = true;

// A struct is stored as an object, by its static visit_members(self, visit).
template <class T>
concept HasStoredMembers = requires(T value) {
  T::visit_members(value, [](const char*, auto&) {});
};

template <class T>
json to_stored(const T& value) {
  if constexpr (std::is_enum_v<T>) {
    return choice_names(value).at(static_cast<size_t>(value));
  } else if constexpr (std::is_same_v<T, std::chrono::nanoseconds>) {
    return value.count();
  } else if constexpr (kIsOptional<T>) {
    return value ? to_stored(*value) : json();
  } else if constexpr (HasStoredMembers<T>) {
    json stored;
    T::visit_members(
        value, [&](const char* name, const auto& member) { stored[name] = to_stored(member); });
    return stored;
  } else {
    return value;
  }
}

// The library would wrap a negative or large number around, and truncate a fraction.
template <class T>
bool from_stored(const json& stored, T& value) {
  if constexpr (std::is_enum_v<T>) {
    const auto names = choice_names(value);
    const auto it = std::find(names.begin(), names.end(), stored.get<std::string>());
    if (it == names.end()) return false;
    value = static_cast<T>(it - names.begin());
  } else if constexpr (std::is_same_v<T, std::chrono::nanoseconds>) {
    int64_t count = 0;
    if (!from_stored(stored, count)) return false;
    value = T(count);
  } else if constexpr (kIsOptional<T>) {
    return stored.is_null() || from_stored(stored, value.emplace());
  } else if constexpr (HasStoredMembers<T>) {
    size_t taken = 0;
    T::visit_members(value, [&](const char* name, auto& member) {
      if (stored.contains(name) && from_stored(stored[name], member)) ++taken;
    });
    return stored.is_object() && taken == stored.size();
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
  json stored;
  uint64_t version = 1;
  visit_derived_members(
      spec, [&](const char* name, const auto& value) { stored[name] = to_stored(value); });
  visit_stored_settings([&](const auto& declared) {
    if (declared.first_version > 1 && declared.has_default(spec)) return;
    stored[declared.stored_name] = to_stored(spec.*declared.member);
    version = std::max(version, declared.first_version);
  });
  stored["version"] = version;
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
    const auto take = [&](const char* name, auto& value) {
      if (!from_stored(stored.at(name), value)) refuse("the job's settings have a bad `{}`", name);
      stored.erase(name);
    };
    visit_derived_members(spec, take);
    visit_stored_settings([&](const auto& declared) {
      if (declared.first_version > 1 && !stored.contains(declared.stored_name)) return;
      take(declared.stored_name, spec.*declared.member);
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
