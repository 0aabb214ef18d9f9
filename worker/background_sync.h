// Syncs a journal on a second thread, so that jobs go on meanwhile. The thread is made on first
// use. A failure is not reported here: it stays with the journal, whose next use throws it.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "common/record/journal_writer.h"

namespace atmost {

class BackgroundSync {
 public:
  ~BackgroundSync();

  // Waits for the last one first. `journal` must last until wait() returns. Only
  // JournalWriter::synced tells whether the sync has happened.
  void start(JournalWriter& journal);
  void wait();

 private:
  void serve();

  std::mutex mutex_;
  std::condition_variable changed_;
  JournalWriter* wanted_ = nullptr;
  bool quitting_ = false;
  std::thread thread_;
};

}  // namespace atmost
