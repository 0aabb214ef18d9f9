// Walks over the declarations in job_settings.def.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "config/job/input_options.h"
#include "config/job/setting_scopes.h"

namespace atmost {

template <class SettingType>
struct Declared {
  using Type = SettingType;

  const char* name;
  const char* stored_name;
  uint64_t first_version;
  std::string_view (*scope)(const JobSpec&);
  typename Type::Value JobSpec::*member;

  bool has_default(const JobSpec& spec) const {
    static const JobSpec defaults;
    return spec.*member == defaults.*member;
  }
};

// Calls `visit(declared)` for each.
void visit_stored_settings(auto visit) {
  using namespace setting_type;
#define STORED(name, member, stored_name, version, scope, initial, ...) \
  visit(Declared<__VA_ARGS__>{name, stored_name, version, setting_scope::scope, &JobSpec::member});
#define INPUT(...)
#define SELECTOR(...)
#define DERIVED(...)
#include "config/job/job_settings.def"
}

// Calls `visit(stored name, member)` for each.
void visit_derived_members(auto& spec, auto visit) {
#define STORED(...)
#define INPUT(...)
#define SELECTOR(...)
#define DERIVED(member, type) visit(#member, spec.member);
#include "config/job/job_settings.def"
}

// Calls `visit(name, member, read)` for each.
void visit_input_settings(InputOptions& options, auto visit) {
  using namespace setting_type;
#define STORED(...)
#define INPUT(name, member, ...) visit(name, options.member, __VA_ARGS__::read);
#define SELECTOR(...)
#define DERIVED(...)
#include "config/job/job_settings.def"
}

inline const std::vector<std::string>& job_setting_names() {
  static const std::vector<std::string> names = {
#define STORED(name, ...) name,
#define INPUT(name, ...) name,
#define SELECTOR(name) name,
#define DERIVED(...)
#include "config/job/job_settings.def"
  };
  return names;
}

inline bool is_job_setting(std::string_view name) {
  const std::vector<std::string>& names = job_setting_names();
  return std::find(names.begin(), names.end(), name) != names.end();
}

}  // namespace atmost
