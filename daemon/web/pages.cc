#include "daemon/web/pages.h"

#include <memory>

#include "config/keys/keys.h"
#include "daemon/batch/job_export.h"
#include "daemon/web/assets.h"
#include "daemon/web/selection.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

BatchAddress address_in(const PageRequest& request) {
  return {normalize_key(request.text("name")), request.number("in")};
}

PageReply trouble(int status, std::string_view title, std::string_view message,
                  const std::optional<BatchAddress>& address = std::nullopt) {
  Fields page;
  page.flag("live", true).text("title", title).text("kind", "failed").text("message", message);
  if (address) page.part("batch", address->fields());
  return {page.render("message.html"), status};
}

PageReply csv_of(const std::shared_ptr<ShownBatch>& shown, const PageRequest& request) {
  const std::optional<State> state = state_named(request.text("state"));
  const std::string suffix = state ? "-" + std::string(name_of(*state)) : "";
  return {.type = "text/csv",
          .download = shown->address.name + suffix + ".csv",
          .stream = [shown, state](const PageReply::Writer& write) {
            const Ledger& ledger = shown->ledger();
            export_jobs(shown->store, shown->batch, state ? ledger.in_state(*state) : ledger.all(),
                        {}, write);
          }};
}

}  // namespace

PageReply answer_request(const std::vector<StateDir>& folders, const PageRequest& request) {
  const std::string& page = request.page;
  if (request.post != (page == "confirm" || page == "decide")) {
    return trouble(405, "Nothing was changed", "A decision is made with its button, and only so.");
  }
  if (page == "style.css") return {.body = assets().at(page), .type = "text/css"};
  if (page == "live.js") return {.body = assets().at(page), .type = "text/javascript"};

  std::shared_ptr<ShownBatch> shown;
  const auto open = [&]() -> ShownBatch& {
    return *(shown = std::make_shared<ShownBatch>(folders, address_in(request)));
  };
  try {
    if (page.empty()) return {batches_page(folders, request)};
    if (page == "batch") return {batch_page(open())};
    if (page == "jobs") return {jobs_page(open(), request)};
    if (page == "job") return {job_page(open(), request)};
    if (page == "confirm") return {confirm_page(open(), request)};
    if (page == "decide") return {decide_page(open(), request)};
    if (page == "report.html") {
      return {.body = report_page(open()), .download = shown->address.name + ".html"};
    }
    if (page != "jobs.csv") refuse("there is no such page");
    open();
    return csv_of(shown, request);
  } catch (const Error& error) {
    const std::string message = capitalized(error.what());
    const auto address = shown ? std::optional(shown->address) : std::nullopt;
    if (error.fault() != Fault::kRefused)
      return trouble(500, "It could not be done", message, address);
    if (request.post) return trouble(409, "Refused: nothing was changed", message, address);
    return trouble(404, "Not found", message, address);
  }
}

}  // namespace atmost::web
