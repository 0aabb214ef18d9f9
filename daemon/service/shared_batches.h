// The service's part in the batches of a database. Each has a thread and a connection, so that
// neither a slow network nor one batch's trouble holds up the daemon or another batch.
#pragma once

#include <future>
#include <map>
#include <string>
#include <thread>

#include "daemon/hosts/mirror.h"

namespace atmost {

class SharedBatches {
 public:
  explicit SharedBatches(const Mirror& mirror) : mirror_(mirror), thread_([this] { watch(); }) {}
  SharedBatches(const SharedBatches&) = delete;
  // Ends them as a signal would: each gives back what it has not started.
  ~SharedBatches();

 private:
  void watch();
  void serve(const std::string& name) const;

  const Mirror& mirror_;
  std::map<std::string, std::future<void>> batches_;
  std::thread thread_;
};

}  // namespace atmost
