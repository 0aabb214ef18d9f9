// Keeps grants and other changes off a shared batch. It is renewed in the background, and lapses by
// itself if this process dies or freezes; the save that it was for is then turned down.
#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "daemon/hosts/link.h"

namespace atmost {

class BatchHold {
 public:
  // Null if another has it.
  static std::shared_ptr<BatchHold> try_take(Link& link, const std::string& name);
  static std::shared_ptr<BatchHold> take(Link& link, const std::string& name);

  BatchHold(Link& link, std::string name, int64_t token);
  BatchHold(const BatchHold&) = delete;
  ~BatchHold();

  const std::string& name() const { return name_; }
  int64_t token() const { return token_; }
  // Before a save that releases it.
  void stop_renewing();
  void note_released() { released_ = true; }

  int64_t recall = 0;  // the number of the recall made under it, if any

 private:
  void renew(const DatabaseUrl& url);

  Link& link_;
  std::string name_;
  int64_t token_;
  bool released_ = false;
  std::mutex mutex_;
  std::condition_variable ended_;
  bool ending_ = false;
  std::thread renewer_;
};

}  // namespace atmost
