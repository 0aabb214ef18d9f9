#include "daemon/cli/command_line.h"

#include <algorithm>

#include "common/error.h"
#include "common/os/init_process.h"
#include "config/keys/keys.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {

std::string batch_name(const std::string& typed) {
  std::string name = normalize_key(typed);
  // Or an unset shell variable would mean every batch.
  if (name.empty()) refuse("the batch's name is empty; `atmost status` lists the names");
  return name;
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
  return text(name, take, help).one_of(names);
}

Option Command::batch(std::string& value, const std::string& help) const {
  const auto take = [&value](const std::string& name) { value = batch_name(name); };
  return text("BATCH", take, help);
}

CommandLine::CommandLine(const std::string& description, const std::string& footer)
    : parser_("atmost", description, footer) {
  parser_.arguments()
      .text("--state-dir", global_.state_dir,
            "Where the record is kept (default: $ATMOST_STATE_DIR, else ~/.local/state/atmost "
            "or the service's /var/lib/atmost)")
      .warn_if_empty()
      .value_name("DIR");
  parser_.arguments()
      .text("--database", database_,
            "Keep batches in PostgreSQL, for many hosts to share (default: $ATMOST_DATABASE)")
      .value_name("URL");
}

Command CommandLine::add_command(const About& about, std::function<int()> body) {
  return Command(parser_.add_command(
      about.name, about.description,
      "Every command takes --state-dir DIR and --database URL.\n\nExample:\n  atmost " +
          about.name + " " + about.example,
      [this, body = std::move(body)] { chosen_ = body; }));
}

int CommandLine::run(int argc, char** argv) {
  if (const std::optional<int> code = parser_.parse(argc, argv)) return *code;
  global_.database = take_database_url(database_, argv);
  global_.database_was_typed = database_.has_value();
  stand_in_for_init();
  try {
    const int code = chosen_();
    flush_results();
    return code;
  } catch (const DamageError& error) {
    throw aim_repair(error, state_dir_words(global_));
  }
}

}  // namespace atmost::cli
