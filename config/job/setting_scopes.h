// Where a setting applies. Each returns why it cannot apply to this job, or nothing if it can.
#pragma once

#include <string_view>

#include "config/job/job_spec.h"

namespace atmost::setting_scope {

inline std::string_view always(const JobSpec& /*spec*/) { return ""; }

inline std::string_view with_a_process(const JobSpec& spec) {
  if (spec.action == Action::kHttp && spec.reconcile.empty()) {
    return "cannot apply to [http], which starts no process; remove it. {env:NAME} reads the "
           "worker's own variables";
  }
  if (spec.action != Action::kCall) return "";
  return "cannot apply to `call`, which starts no process; remove it";
}

inline std::string_view with_any_process(const JobSpec& spec) {
  if (spec.action == Action::kHttp) return "";  // its files are found from there
  return spec.reconcile.empty() && spec.on_finish.empty() ? with_a_process(spec) : "";
}

inline std::string_view with_free_input(const JobSpec& spec) {
  if (spec.action == Action::kHttp) return "cannot apply to [http]; use its `body`";
  if (spec.action != Action::kHandler) return with_a_process(spec);
  return "cannot apply to a `handler`, which reads its jobs there; remove it";
}

inline std::string_view where_it_can_act(const JobSpec& spec) {
  if (spec.action != Action::kCall || spec.guarantee == Guarantee::kAtLeastOnce) return "";
  return "cannot stop a `call`; it applies only with guarantee = \"at-least-once\", where it lets "
         "another worker repeat the job";
}

inline std::string_view with_repeats(const JobSpec& spec) {
  if (spec.guarantee == Guarantee::kAtLeastOnce || spec.idempotent_for.count() > 0) return "";
  return "applies only with `idempotent_for` or guarantee = \"at-least-once\"; remove it";
}

inline std::string_view without_other_repeats(const JobSpec& spec) {
  if (spec.guarantee != Guarantee::kAtLeastOnce) return "";
  return "cannot apply with guarantee = \"at-least-once\", which repeats a job whatever the time; "
         "keep one of them";
}

inline std::string_view with_codes(const JobSpec& spec) {
  if (spec.action == Action::kHandler) {
    return "cannot apply to a `handler`, which answers with \"retry_after\" or \"ok\": null; "
           "remove it";
  }
  if (spec.action != Action::kCall) return "";
  return "cannot apply to `call`, which throws atmost::Later or atmost::Unknown; remove it";
}

}  // namespace atmost::setting_scope
