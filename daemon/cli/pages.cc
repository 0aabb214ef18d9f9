// `report` and `ui`. Each finds its state directories as any command does, and then becomes
// atmost-pages: see daemon/web/main.cc.
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "daemon/cli/commands.h"
#include "daemon/cli/locate.h"

namespace atmost::cli {
namespace {

struct ReportOptions {
  std::string batch;
};

struct UiOptions {
  std::optional<uint64_t> port;
};

[[noreturn]] void become_pages(std::vector<std::string> words) {
  std::string program =
      std::filesystem::read_symlink("/proc/self/exe").replace_filename("atmost-pages");
  std::vector<char*> argv = {program.data()};
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  ::execv(argv[0], argv.data());
  fail_errno("run", program);
}

// It takes the password out of its environment again.
[[noreturn]] void become_pages_of_database(const GlobalOptions& global,
                                           std::vector<std::string> words) {
  ::setenv("ATMOST_DATABASE", global.database->secret_text().c_str(), 1);
  words.push_back(StateDir::chosen(global.state_dir).value_or(StateDir::of_user()).path());
  become_pages(std::move(words));
}

int report_command(const GlobalOptions& global, const ReportOptions& options) {
  if (global.database) become_pages_of_database(global, {"report", options.batch});
  const StateDir dir = store_holding(global, options.batch).dir();
  become_pages({"report", options.batch, dir.path()});
}

int ui_command(const GlobalOptions& global, const UiOptions& options) {
  std::vector<std::string> words = {"ui", std::to_string(options.port.value_or(0))};
  if (global.database) become_pages_of_database(global, words);
  for (const StateDir& dir : candidate_dirs(global)) words.push_back(dir.path());
  become_pages(std::move(words));
}

}  // namespace

void add_pages(CommandLine& line) {
  auto [report, report_options] =
      line.add({"report", "Print a batch as one HTML page, to send", "payouts > payouts.html"},
               report_command);
  report.batch(report_options.batch).required();

  auto [ui, ui_options] = line.add(
      {"ui", "Serve live pages on this machine, to look and decide", "--port 8377"}, ui_command);
  ui.number("--port", ui_options.port, 0, UINT16_MAX, "On 127.0.0.1. Default: any free one");
}

}  // namespace atmost::cli
