#include "daemon/web/shown_batch.h"

#include "common/text.h"
#include "daemon/web/exchange.h"

namespace atmost::web {
namespace {

Store store_for(const std::vector<StateDir>& folders, const BatchAddress& address) {
  std::optional<Store> store =
      address.folder < folders.size() ? Store::open_to_read(folders[address.folder]) : std::nullopt;
  if (!store) refuse("there is no batch \"{}\"", printable(address.name));
  return std::move(*store);
}

}  // namespace

std::string BatchAddress::query() const {
  return "name=" + percent_encoded(name) + (folder > 0 ? fmt::format("&in={}", folder) : "");
}

Fields BatchAddress::fields() const {
  return std::move(Fields()
                       .text("name", name)
                       .text("query", query())
                       .text("folder", folder > 0 ? std::to_string(folder) : ""));
}

ShownBatch::ShownBatch(const std::vector<StateDir>& folders, BatchAddress where)
    : address(std::move(where)),
      store(store_for(folders, address)),
      batch(open_batch(store, address.name)) {}

Fields ShownBatch::live_page(std::string_view title) const {
  return std::move(
      Fields().flag("live", true).text("title", title).part("batch", address.fields()));
}

}  // namespace atmost::web
