// Where each setting stood in a job file, for the checks that can only be made later, once the
// input's columns are known.
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace atmost {

struct SettingLines {
  std::string origin = "the job's settings";  // printable
  std::map<std::string, uint32_t> lines;      // "key", "command", "command.2", "env.NAME"

  // The start of a message: "job.toml:4: ".
  std::string at(const std::string& setting) const {
    const auto it = lines.find(setting);
    const bool known = it != lines.end() && it->second != 0;  // a command line has no lines
    return origin + (!known ? "" : ":" + std::to_string(it->second)) + ": ";
  }

  // The same, for the setting or else for the nearest table around it.
  std::string near(std::string setting) const {
    while (!lines.contains(setting) && setting.find('.') != std::string::npos) {
      setting.erase(setting.rfind('.'));
    }
    return at(setting);
  }
};

}  // namespace atmost
