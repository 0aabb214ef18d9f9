// The pages. Each is made afresh from the state directory, by reading alone.
#pragma once

#include "daemon/web/exchange.h"
#include "daemon/web/shown_batch.h"

namespace atmost::web {

// Finds the page that is asked for. A refusal or a failure becomes a page too.
PageReply answer_request(const std::vector<StateDir>& folders, const PageRequest& request);

std::string batches_page(const std::vector<StateDir>& folders, const PageRequest& request);
std::string batch_page(ShownBatch& shown);
// The same as one file, which needs no server.
std::string report_page(ShownBatch& shown);
std::string jobs_page(ShownBatch& shown, const PageRequest& request);
std::string job_page(ShownBatch& shown, const PageRequest& request);

// Shows what a decision will do, and asks for its reason.
std::string confirm_page(ShownBatch& shown, const PageRequest& request);
// The one page that changes something.
std::string decide_page(ShownBatch& shown, const PageRequest& request);

}  // namespace atmost::web
