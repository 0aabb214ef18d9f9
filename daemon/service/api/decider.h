#pragma once

#include <unistd.h>

#include "daemon/batch/decisions.h"
#include "daemon/service/api/client.h"

namespace atmost {

// Carries decisions out in one state directory: directly for its owner and root, who so need no
// daemon, and through the daemon for anybody else.
class Decider {
 public:
  explicit Decider(const StateDir& dir) : uid_(::getuid()), dir_(dir) {
    if (dir.become_owner()) store_.emplace(Store::open_to_write(dir));
  }
  std::string operator()(const Decision& decision) {
    return store_ ? decide(*store_, decision, uid_) : decide_through_service(dir_, decision);
  }

 private:
  uint32_t uid_;  // from before root became the directory's owner
  StateDir dir_;
  std::optional<Store> store_;
};

}  // namespace atmost
