// The job file that `atmost init` prints for an input.
#pragma once

#include <optional>
#include <string>

#include "config/job/setting.h"
#include "daemon/intake/input_profile.h"

namespace atmost {

struct JobDraft {
  std::string name;
  std::string input;
  Setting input_settings;  // those that the user gave, from settings_of_words
  std::string program;
  std::optional<std::string> url;  // for [http], in the place of `program`
};

std::string job_file_text(const JobDraft& draft, const InputProfile& profile);

}  // namespace atmost
