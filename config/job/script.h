// Braces in a script. Scripts take no values, and have braces of their own, so ${HOME} and
// awk '{print}' are left alone; only what is plainly meant as a placeholder is refused.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "config/job/template.h"

namespace atmost {

// The script as it is run: {{ and }} are single braces, as in any template, except where }} closes
// two single ones.
std::string script_text(std::string_view script);

// Refuses a placeholder for one of `columns`, and shows the safe spelling. `variable` is from
// find_scripts, and `env` is the job's.
void check_script(std::string_view script, std::string_view variable, const ColumnIndex& columns,
                  const std::map<std::string, std::string>& env, std::string_view where);

}  // namespace atmost
