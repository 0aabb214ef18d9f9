#include <algorithm>

#include "daemon/hosts/mirror.h"
#include "daemon/web/pages.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

constexpr uint64_t kBatchesOnPage = 200;

// Returns whether there are any.
bool add_batches(Fields& list, Store& store, uint64_t folder, uint64_t skip) {
  std::vector<StatusReport> reports = report_on_all(store);
  std::reverse(reports.begin(), reports.end());
  for (uint64_t i = skip; i < reports.size() && i - skip < kBatchesOnPage; ++i) {
    const Sentence verdict = verdict_on(reports[i]);
    list.add("batches", BatchAddress{reports[i].name, folder}
                            .fields()
                            .text("kind", verdict.kind)
                            .text("sentence", verdict.text));
  }
  if (skip < reports.size() && reports.size() - skip > kBatchesOnPage) {
    list.text("older", std::to_string(skip + kBatchesOnPage));
  }
  return !reports.empty();
}

}  // namespace

std::string batches_page(const std::vector<StateDir>& folders, const PageRequest& request) {
  const uint64_t skip = request.number("skip");
  const Mirror* mirror = Mirror::of_process();
  Fields page;
  page.flag("live", true).flag("refreshes", true).text("title", "Batches");
  for (uint64_t folder = 0; folder < folders.size(); ++folder) {
    Fields list;
    try {
      std::optional<Store> store = Store::open_to_read(folders[folder]);
      if (!store || !add_batches(list, *store, folder, skip)) continue;
    } catch (const Error& error) {
      list.text("problem", capitalized(error.what()));
    }
    page.add("folders",
             list.text("path", mirror != nullptr ? mirror->url().shown() : folders[folder].path()));
  }
  return page.render("batches.html");
}

}  // namespace atmost::web
