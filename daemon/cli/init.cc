#include <filesystem>

#include "common/log.h"
#include "common/text.h"
#include "config/job/job_settings.h"
#include "config/job/one_line.h"
#include "config/keys/keys.h"
#include "config/text/unicode.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/intake.h"
#include "daemon/cli/terminal.h"
#include "daemon/intake/job_draft.h"

namespace atmost::cli {
namespace {

struct InitOptions {
  std::string input;
  std::vector<std::string> settings;
  std::optional<std::string> url;
};

Setting input_settings_of(const InitOptions& options) {
  std::vector<std::string> names;
  InputOptions unused;
  visit_input_settings(unused, [&](const char* name, auto&, auto) { names.emplace_back(name); });
  Setting settings = settings_of_words(options.settings);
  settings.refuse_unknown(names);
  return settings;
}

std::unique_ptr<RowSource> open_to_profile(const InitOptions& options,
                                           const std::optional<std::string>& key) {
  // A `call` needs nothing of its rows.
  OneLine line{"init", options.input, key, options.settings};
  line.settings.emplace_back("call=none");
  return open_rows_to_survey(job_of_line(line));
}

InputProfile read_profile(RowSource& source) {
  InputProfile profile = profile_input(source);
  for (const std::string& note : source.notes()) log::info("{}: {}", source.origin(), note);
  return profile;
}

// The first few columns under each delimiter that gives several.
std::vector<std::string> possible_columns(const InitOptions& options) {
  constexpr size_t kMostOfEach = 4;
  std::vector<std::string> names;
  for (const std::string_view setting : {"", "delimiter=;", "delimiter=\t", "delimiter=|"}) {
    InitOptions guess = options;
    if (!setting.empty()) guess.settings.emplace_back(setting);
    try {
      std::vector<std::string> columns = open_to_profile(guess, std::nullopt)->columns();
      columns.resize(columns.size() > 1 ? std::min(columns.size(), kMostOfEach) : 0);
      names.insert(names.end(), columns.begin(), columns.end());
    } catch (const Error&) {
      continue;
    }
  }
  return names;
}

// Some inputs can be read only by a job that names a column: one with a nameless index, or with
// semicolons and a decimal comma in every row. Any column will do.
InputProfile profile_of(const InitOptions& options, bool rereadable) {
  try {
    return read_profile(*open_to_profile(options, std::nullopt));
  } catch (const Error&) {
    if (!rereadable) throw;
    for (const std::string& column : possible_columns(options)) {
      try {
        return read_profile(*open_to_profile(options, "{" + column + "}"));
      } catch (const Error&) {
        continue;  // the first refusal is the one to show
      }
    }
    throw;
  }
}

// A job file's paths count from its own folder, which is known if we are printing into a file.
std::string as_seen_from_output(const std::filesystem::path& input) {
  std::error_code error;
  if (input == "-" || input.is_absolute() ||
      !std::filesystem::is_regular_file("/proc/self/fd/1", error))
    return input;
  const std::filesystem::path output = std::filesystem::canonical("/proc/self/fd/1", error);
  if (error || std::filesystem::equivalent(output.parent_path(), ".", error)) return input;
  const std::filesystem::path folder =
      std::filesystem::relative("." / input.parent_path(), output.parent_path(), error);
  return error ? input : (folder / input.filename()).lexically_normal();
}

int init_command(const GlobalOptions& /*global*/, const InitOptions& options) {
  if (!is_utf8(options.input)) refuse("a job file cannot name a path that is not UTF-8; rename it");
  JobDraft draft{.name = normalize_key(std::filesystem::path(options.input).stem().string()),
                 .input = options.input,
                 .input_settings = input_settings_of(options),
                 .program = "/bin/true",
                 .url = options.url};
  if (!setting_type::Name::problem(draft.name).empty()) draft.name = "batch";
  std::error_code ignored;
  const bool rereadable =
      options.input != "-" && std::filesystem::is_regular_file(options.input, ignored);
  const InputProfile profile = profile_of(options, rereadable);
  for (const ColumnProfile& column : profile.columns) {
    if (!column.rounded) continue;
    log::warn("`{}` has values such as 1.2E+15; a spreadsheet may have rounded them",
              excerpt(column.name));
  }
  const JobFile trial = parse_job_file(job_file_text(draft, profile), "the new job file");
  try {
    if (rereadable) {
      Staged staged = stage(trial);
      Submission(std::move(staged.file), {.origin = staged.origin}).check();
    }
  } catch (const Error& error) {
    log::warn("as it stands, this would be refused: {}", error.what());
  }
  // It must not exist: a stand-in such as `echo` would use the keys up, if run by mistake.
  draft.program = "./your-program";
  draft.input = as_seen_from_output(options.input);
  print_result(job_file_text(draft, profile));
  return 0;
}

int init_with_advice(const GlobalOptions& global, const InitOptions& options) {
  return advising_set([&] { return init_command(global, options); });
}

}  // namespace

void add_init(CommandLine& line) {
  auto [command, options] = line.add(
      {"init", "Print a job file for an input", "payouts.csv > payouts.toml"}, init_with_advice);
  command.text("INPUT", options.input, "A file of rows, or - for standard input").required();
  command.text("--url", options.url, "Make each row a request to this URL, and not a command")
      .value_name("URL");
  command.texts("--set", options.settings, "How to read it, such as sheet=May or skip_rows=2")
      .value_name("NAME=VALUE");
}

}  // namespace atmost::cli
