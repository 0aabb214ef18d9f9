#include "daemon/cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "common/text.h"
#include "config/keys/keys.h"
#include "config/text/nearest_name.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {

Option Option::required() const { return Option(option_->required()); }

Option Option::not_empty(const std::string& complaint) const {
  return Option(option_->check(
      [complaint](const std::string& text) { return text.empty() ? complaint : ""; }));
}

Option Option::value_name(const std::string& name) const {
  return Option(option_->type_name(name));
}

Option Option::one_of(const std::vector<std::string>& choices) const {
  return Option(option_->check(CLI::IsMember(choices)));
}

Option Option::excludes(Option other) const { return Option(option_->excludes(other.option_)); }

Option Command::flag(const std::string& name, bool& value, const std::string& help) const {
  return Option(app_.add_flag(name, value, help));
}

Option Command::text(const std::string& name, std::string& value, const std::string& help) const {
  return Option(app_.add_option(name, value, help));
}

Option Command::text(const std::string& name, std::optional<std::string>& value,
                     const std::string& help) const {
  return Option(app_.add_option_function<std::string>(
      name, [&value](const std::string& text) { value = text; }, help));
}

Option Command::texts(const std::string& name, std::vector<std::string>& values,
                      const std::string& help) const {
  return Option(app_.add_option(name, values, help));
}

Option Command::number(const std::string& name, std::optional<uint64_t>& value, uint64_t least,
                       uint64_t most, const std::string& help) const {
  return Option(
      app_.add_option_function<int64_t>(
              name, [&value](int64_t given) { value = given; }, help)
          ->type_name("N")
          ->check(
              CLI::Range(static_cast<int64_t>(least), static_cast<int64_t>(most)).description("")));
}

Option Command::state(const std::string& name, std::optional<State>& value,
                      const std::vector<State>& allowed, const std::string& help) const {
  const auto take = [&value](const std::string& given) {
    value = static_cast<State>(std::find(kStateNames.begin(), kStateNames.end(), given) -
                               kStateNames.begin());
  };
  std::vector<std::string> names;
  names.reserve(allowed.size());
  for (const State each : allowed) names.emplace_back(name_of(each));
  return Option(app_.add_option_function<std::string>(name, take, help)).one_of(names);
}

Option Command::batch(std::string& value, const std::string& help) const {
  const auto take = [&value](const std::string& name) { value = normalize_key(name); };
  return Option(app_.add_option_function<std::string>("BATCH", take, help));
}

CommandLine::CommandLine(const std::string& description, const std::string& footer)
    : app_(std::make_unique<CLI::App>(description, "atmost")) {
  app_->set_version_flag("--version", "atmost " ATMOST_VERSION);
  Command(*app_)
      .text("--state-dir", global_.state_dir,
            "Where the record is kept (default: $ATMOST_STATE_DIR, else ~/.local/state/atmost "
            "or the service's /var/lib/atmost)")
      .value_name("DIR");
  app_->require_subcommand(1);
  app_->fallthrough();
  app_->footer(footer);
}

CommandLine::~CommandLine() = default;

Command CommandLine::add_command(const About& about, std::function<int()> body) {
  names_.push_back(about.name);
  return Command(*app_->add_subcommand(about.name, about.description)
                      ->footer("Every command takes --state-dir DIR.\n\nExample:\n  atmost " +
                               about.name + " " + about.example)
                      ->callback([this, body = std::move(body)] { chosen_ = body; }));
}

int CommandLine::run(int argc, char** argv) {
  try {
    app_->parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (app_->get_subcommands().empty() && !app_->remaining().empty() &&
        error.get_exit_code() != 0) {
      const std::string word = app_->remaining().front();
      refuse("\"{}\" is not a command; {}", printable(word), suggest_name(word, names_));
    }
    return app_->exit(error) == 0 ? 0 : static_cast<int>(Fault::kRefused);
  }
  const int code = chosen_();
  flush_results();
  return code;
}

}  // namespace atmost::cli
