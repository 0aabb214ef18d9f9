// The promise holds under one name, so last month's file under this month's name would run again.
// This finds the other batches that have an input's keys, for a person to judge.
#pragma once

#include <optional>
#include <string>

#include "daemon/catalog/store.h"
#include "daemon/intake/key_index.h"

namespace atmost {

class SharedKeys {
 public:
  // `staged` is from stage(), and `origin` names its input.
  SharedKeys(File staged, std::string origin)
      : input_(std::move(staged)), origin_(std::move(origin)) {}

  // The jobs of the batch `name` whose keys the input has too, by state. Refuses a batch that is
  // too large to compare.
  Counts with(Store& store, const std::string& name);

 private:
  JobTable input_;
  std::string origin_;
  std::optional<KeyIndex> index_;
};

}  // namespace atmost
