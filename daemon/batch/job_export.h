// A batch's jobs as CSV or JSON Lines, each with its row and its results.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "daemon/batch/job_listing.h"

namespace atmost {

struct ExportOptions {
  enum class Format { kCsv, kJsonLines };

  Format format = Format::kCsv;
  bool with_output = false;
};

// Key, state, reason, exit code, attempt, start and finish; empty where one does not apply.
std::vector<std::string> fields_of(const JobLine& job);

// Gives `write` the text in pieces of whole lines. It may block.
void export_jobs(Store& store, OpenBatch& batch, const RangeSet& ids, const ExportOptions& options,
                 const std::function<void(std::string_view)>& write);

}  // namespace atmost
