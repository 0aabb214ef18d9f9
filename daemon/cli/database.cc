#include "daemon/cli/database.h"

#include "common/log.h"
#include "common/text.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"
#include "daemon/hosts/rewind_repair.h"

namespace atmost::cli {
namespace {

StateDir home_of(const GlobalOptions& global) {
  return StateDir::chosen(global.state_dir).value_or(StateDir::of_user());
}

void say_result(const std::string& line) {
  print_result(line + "\n");
  flush_results();
}

}  // namespace

const Mirror& mirror_of(const GlobalOptions& global) {
  static const Mirror mirror(global.database.value(), home_of(global));
  return mirror;
}

Store open_shared(const GlobalOptions& global, const std::string& name, HomeCheck purpose) {
  // First, since the mirror is its maker's alone.
  if (purpose.works) home_of(global).require_owner();
  Store store = Store::open_to_write(mirror_of(global).dir());
  check_home(shared_catalog(store), name, purpose);
  return store;
}

int verify_shared(const GlobalOptions& global, bool repair, bool nothing_ran_since) {
  home_of(global).become_owner();
  SharedCatalog shared(mirror_of(global));
  const DatabaseFindings findings = verify_database(shared);
  const std::string place = printable(shared.place());
  for (const std::string& problem : findings.damage) say_result(problem);
  if (!findings.damage.empty())
    fail("{} is damaged; restore it with PostgreSQL's own tools, then repair it", place);
  if (findings.doubt.empty()) {
    if (nothing_ran_since) lift_rewind_doubts(shared, say_result);
  } else if (repair) {
    repair_database(shared, nothing_ran_since, say_result);
  } else {
    say_result(findings.doubt);
    fail(
        "{} cannot be trusted as it is; start atmost on every host that you can, then run "
        "`atmost verify --repair{}`",
        place, state_dir_words(global));
  }
  say_result(fmt::format("{} is sound: {} batches, {} jobs", place, grouped(findings.batches),
                         grouped(findings.jobs)));
  return 0;
}

}  // namespace atmost::cli
