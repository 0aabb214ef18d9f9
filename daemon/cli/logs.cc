#include <unistd.h>

#include "common/log.h"
#include "common/record/output_log.h"
#include "common/text.h"
#include "daemon/cli/locate.h"
#include "daemon/cli/terminal.h"

namespace atmost::cli {
namespace {

// A job's output may hold its row, so a terminal gets it without control characters. A pipe or a
// file gets every byte.
std::string for_terminal(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const size_t plain = std::min(bytes.find_first_of("\n\t"), bytes.size());
    text.append(printable(bytes.substr(0, plain))).append(bytes.substr(plain, 1));
    bytes.remove_prefix(std::min(plain + 1, bytes.size()));
  }
  return text;
}

}  // namespace

int logs_command(const Arguments& arguments) {
  Store store = store_holding(arguments);
  OpenBatch batch = open_batch(store, arguments.batch);
  const uint64_t id = ids_of_keys(batch.table, {arguments.key}).at_rank(0);
  Status status = batch.view.shown.at(id);
  const uint32_t last = status.attempt - (status.unstarted() && !arguments.follow ? 1 : 0);
  const uint32_t attempt = arguments.attempt != 0 ? arguments.attempt : last;
  if (attempt > status.attempt)
    refuse("\"{}\" has had no attempt {}", printable(arguments.key), attempt);
  if (attempt == 0) log::info("\"{}\" has not started", printable(arguments.key));

  const bool terminal = ::isatty(STDOUT_FILENO) != 0;
  for (std::optional<OutputReader> reader;;
       status = view_batch(store, arguments.batch).shown.at(id)) {
    if (!reader && attempt > 0)
      reader = OutputReader::find(store.dir().batch_named(arguments.batch), id, attempt);
    for (std::string piece; reader && !(piece = reader->read_more()).empty();) {
      print_result(terminal ? for_terminal(piece) : piece);
    }
    flush_results();
    const bool more = status.attempt == attempt &&
                      (status.state == State::kPending || status.state == State::kRunning);
    if (!arguments.follow || !more) return 0;
    nap(50ms);
  }
}

}  // namespace atmost::cli
