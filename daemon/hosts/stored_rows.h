// A batch's rows file in the database: the same bytes, in pieces, under the file's digest.
#pragma once

#include <string>

#include "common/os/file.h"
#include "daemon/hosts/link.h"

namespace atmost {

struct StoredRows {
  int64_t digest = 0;
  int64_t bytes = 0;

  // All zero if the file is absent or damaged.
  static StoredRows in_file(const std::string& path);
  bool operator==(const StoredRows&) const = default;
};

void upload_rows(Link& link, const std::string& batch, const std::string& path, StoredRows rows);

// False if the database has them no longer, as after a resubmission. Does not sync.
bool download_rows(Link& link, const std::string& batch, const std::string& path, StoredRows rows);

}  // namespace atmost
