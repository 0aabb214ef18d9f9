// The files in assets/, which embed.cmake builds into the program.
#pragma once

#include <map>
#include <string>

namespace atmost::web {

// By file name.
const std::map<std::string, std::string>& assets();

}  // namespace atmost::web
