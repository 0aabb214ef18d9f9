// Finds the arguments of a command that some interpreter will run as code, such as the one after
// `sh -c`. A value pasted there could run commands of its own. This guards against a slip in a job
// file; no list can know every program that evaluates its arguments.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace atmost {

// For each argument: empty if it is data; if it is code, how that language reads a variable, with
// "@" for the variable's name. kRemoteScript where no variable reaches the code.
std::vector<std::string_view> find_scripts(const std::vector<std::string>& argv);

inline constexpr std::string_view kShellVariable = "\"$@\"";
inline constexpr std::string_view kRemoteScript = "remote";

}  // namespace atmost
