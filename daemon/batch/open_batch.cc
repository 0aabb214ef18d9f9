#include "daemon/batch/open_batch.h"

#include "common/log.h"

namespace atmost {

OpenBatch open_batch(Store& store, const std::string& name) {
  for (;;) {
    BatchView view = view_batch(store, name);
    const std::string rows = store.dir().batch_named(name).rows(view.record.rows_serial);
    std::optional<File> file = File::open_if_present(rows, O_RDONLY);
    if (!file && store.record_of(name).rows_serial != view.record.rows_serial) continue;
    if (!file) fail_damaged(rows);
    if (const std::string warning = warning_about(view); !warning.empty()) log::warn("{}", warning);
    return {std::move(view), JobTable(std::move(*file))};
  }
}

}  // namespace atmost
