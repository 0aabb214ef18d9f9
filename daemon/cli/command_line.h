// How a command declares its words. Only command_line.cc sees CLI11, whose headers are heavy.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/record/outcome.h"

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace atmost::cli {

// What every command takes.
struct GlobalOptions {
  std::string state_dir;
};

class Option {
 public:
  explicit Option(CLI::Option* option) : option_(option) {}

  Option required() const;
  Option not_empty(const std::string& complaint) const;
  Option value_name(const std::string& name) const;
  Option one_of(const std::vector<std::string>& choices) const;
  Option excludes(Option other) const;

 private:
  CLI::Option* option_;
};

// A name without a dash is an operand. Each `value` must last until the command has run.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(app) {}

  Option flag(const std::string& name, bool& value, const std::string& help) const;
  Option text(const std::string& name, std::string& value, const std::string& help) const;
  Option text(const std::string& name, std::optional<std::string>& value,
              const std::string& help) const;
  Option texts(const std::string& name, std::vector<std::string>& values,
               const std::string& help) const;
  Option number(const std::string& name, std::optional<uint64_t>& value, uint64_t least,
                uint64_t most, const std::string& help) const;
  Option state(const std::string& name, std::optional<State>& value,
               const std::vector<State>& allowed, const std::string& help) const;
  // The operand BATCH, spelled as a job file's `name` would be stored.
  Option batch(std::string& value, const std::string& help = "The job file's `name`") const;

 private:
  CLI::App& app_;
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
  ~CommandLine();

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

  std::unique_ptr<CLI::App> app_;
  GlobalOptions global_;
  std::vector<std::string> names_;
  std::function<int()> chosen_;
};

}  // namespace atmost::cli
