// Most double payments are no race: someone edits a file and runs it again, and old jobs come
// back under new keys. These are the refusals that stop that. docs/resubmitting.md lists them.
#pragma once

#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"
#include "daemon/intake/merge.h"

namespace atmost {

struct Objection {
  std::string what;
  std::string remedy;
};

// Each way in which the input looks like old jobs under new keys. `source` names the job file.
std::vector<Objection> objections_to_new_keys(const Merge& merge, const BatchView& view,
                                              const std::string& source);
// Refuses if there are any, and names them all, since --accept-new-keys overrules them all.
void check_new_keys(const Merge& merge, const BatchView& view, const std::string& source);

// Warnings about new keys that check_new_keys lets through.
std::vector<std::string> doubts_about_new_keys(const Merge& merge, const BatchView& view);

// Refuses pending jobs that the input lacks, unless `missing` says what to do with them.
void check_missing(const Merge& merge, const BatchView& view, const std::string& source);

}  // namespace atmost
