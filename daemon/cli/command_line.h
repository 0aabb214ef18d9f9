// How a command declares its words.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/record/outcome.h"
#include "config/text/arguments.h"
#include "daemon/hosts/database_url.h"

namespace atmost::cli {

// What every command takes.
struct GlobalOptions {
  std::string state_dir;
  std::optional<DatabaseUrl> database;
  bool database_was_typed = false;  // and not taken from the environment
};

// Spelled as a job file's `name` would be stored. Refuses an empty one.
std::string batch_name(const std::string& typed);

class Command : public Arguments {
 public:
  explicit Command(const Arguments& arguments) : Arguments(arguments) {}

  Option state(const std::string& name, std::optional<State>& value,
               const std::vector<State>& allowed, const std::string& help) const;
  // The operand BATCH.
  Option batch(std::string& value, const std::string& help = "The job file's `name`") const;
};

class CommandLine {
 public:
  struct About {
    std::string name;
    std::string description;
    std::string example;  // the words behind the name
  };

  template <class Options>
  struct Added {
    Command command;
    Options& options;
  };

  CommandLine(const std::string& description, const std::string& footer);

  // `body` returns the exit code. Results go to standard output, and all else to standard error.
  template <class Options>
  Added<Options> add(const About& about, int (*body)(const GlobalOptions&, const Options&)) {
    const auto options = std::make_shared<Options>();
    return {add_command(about, [this, options, body] { return body(global_, *options); }),
            *options};
  }

  int run(int argc, char** argv);

 private:
  Command add_command(const About& about, std::function<int()> body);

  ArgumentParser parser_;
  GlobalOptions global_;
  std::optional<std::string> database_;
  std::function<int()> chosen_;
};

}  // namespace atmost::cli
