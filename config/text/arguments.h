// How a program declares its command line. Only arguments.cc sees CLI11, whose headers are heavy.
//
// CLI11 reads meaning into values: `[a]` is a list, `++` ends a command, `010` is octal, and
// `--reason=` takes the next word. A key is whatever a user's file holds, so here every value is
// disguised on its way through CLI11, and arrives as it was typed.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace atmost {

class Option {
 public:
  explicit Option(CLI::Option* option) : option_(option) {}

  Option required() const;
  Option not_empty(const std::string& complaint) const;
  // For an option whose empty value stands for none, which an unset shell variable also gives.
  Option warn_if_empty() const;
  Option value_name(const std::string& name) const;
  Option one_of(const std::vector<std::string>& choices) const;
  Option excludes(Option other) const;
  // Leaves it out of --help.
  Option hidden() const;

 private:
  CLI::Option* option_;
};

// The words of a program, or of one of its commands. A name without a dash is an operand. Each
// `value` must last until the line has been read.
class Arguments {
 public:
  explicit Arguments(CLI::App& app) : app_(app) {}

  Option flag(const std::string& name, bool& value, const std::string& help) const;
  Option text(const std::string& name, std::string& value, const std::string& help) const;
  Option text(const std::string& name, std::optional<std::string>& value,
              const std::string& help) const;
  Option text(const std::string& name, const std::function<void(const std::string&)>& take,
              const std::string& help) const;
  // All the remaining operands; or an option that may be repeated, with one value each time.
  Option texts(const std::string& name, std::vector<std::string>& values,
               const std::string& help) const;
  // Decimal, whatever it begins with.
  Option number(const std::string& name, std::optional<uint64_t>& value, uint64_t least,
                uint64_t most, const std::string& help) const;
  // Every word behind the first `--`. Declare it last. Those words then fill no other operand, so
  // one that could stand there must not be required.
  Option behind_dashes(const std::string& name, std::vector<std::string>& values,
                       const std::string& help) const;

 private:
  CLI::App& app_;
};

class ArgumentParser {
 public:
  ArgumentParser(const std::string& program, const std::string& description,
                 const std::string& footer);
  ~ArgumentParser();

  // The program's own. With commands, they may come before or behind the command's name.
  Arguments arguments() const { return Arguments(*app_); }
  // Once there is one, the line must name one. `chosen` is called when all of it has been read.
  Arguments add_command(const std::string& name, const std::string& description,
                        const std::string& footer, std::function<void()> chosen);

  // Returns an exit code if the program should end now, having printed help or a complaint.
  std::optional<int> parse(int argc, char** argv);

 private:
  std::unique_ptr<CLI::App> app_;
  std::vector<std::string> commands_;
};

}  // namespace atmost
