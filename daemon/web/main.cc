// What `atmost report` and `atmost ui` become. It is a program apart so that no other command
// loads cpp-httplib, and the TLS libraries that come with it.
#include <cstdio>

#include "common/log.h"
#include "daemon/hosts/mirror.h"
#include "daemon/web/pages.h"
#include "daemon/web/server.h"

namespace atmost::web {
namespace {

int print_report(const StateDir& dir, const std::string& name) {
  ShownBatch shown({dir}, {name});
  const std::string page = report_page(shown);
  if (std::fwrite(page.data(), 1, page.size(), stdout) != page.size() || std::fflush(stdout) != 0) {
    fail_errno("write", "standard output");
  }
  return shown.batch.view.damaged.empty() ? 0 : static_cast<int>(Fault::kUnusable);
}

// With a database, the last word is the user's state directory, and the mirror takes its place.
int run_pages(std::vector<std::string> words, std::optional<DatabaseUrl> database) {
  std::optional<Mirror> mirror;
  if (database && !words.empty())
    words.back() = mirror.emplace(std::move(*database), StateDir(words.back())).dir().path();
  if (words.size() == 3 && words[0] == "report") return print_report(StateDir(words[2]), words[1]);
  if (words.size() < 3 || words[0] != "ui") refuse("use `atmost report` or `atmost ui`");
  const std::vector<StateDir> folders(words.begin() + 2, words.end());
  serve(static_cast<uint16_t>(number_in_request(words[1])),
        [&](const PageRequest& request) { return answer_request(folders, request); });
  return 0;
}

}  // namespace
}  // namespace atmost::web

int main(int argc, char** argv) {
  atmost::open_standard_streams();
  atmost::log::to_stderr("atmost");
  return atmost::log::exit_code_of([&] {
    return atmost::web::run_pages({argv + 1, argv + argc},
                                  atmost::take_database_url(std::nullopt, argv));
  });
}
