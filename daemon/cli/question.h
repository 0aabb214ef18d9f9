// A yes or no from the person at the terminal. Standard input may be the jobs' input, and
// `yes | atmost` is no person, so a pipe or a file is never asked.
#pragma once

#include <optional>
#include <string>

namespace atmost::cli {

// Shows `facts` there, and on standard error if that goes elsewhere. None if there is no terminal.
std::optional<bool> ask_on_terminal(const std::string& facts, const std::string& question);

}  // namespace atmost::cli
