#include "worker/background_sync.h"

#include <csignal>

#include "common/error.h"
#include "common/os/disk.h"

namespace atmost {

BackgroundSync::~BackgroundSync() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    quitting_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

void BackgroundSync::start(JournalWriter& journal) {
  if (!disk().overlaps_syncs()) return;
  if (!thread_.joinable()) thread_ = std::thread([this] { serve(); });
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return wanted_ == nullptr; });
  wanted_ = &journal;
  lock.unlock();
  changed_.notify_all();
}

void BackgroundSync::wait() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return wanted_ == nullptr; });
}

void BackgroundSync::serve() {
  // Signals belong to the main thread, whose sleep they are meant to end.
  sigset_t all;
  sigfillset(&all);
  ::pthread_sigmask(SIG_BLOCK, &all, nullptr);
  std::unique_lock lock(mutex_);
  for (;;) {
    changed_.wait(lock, [&] { return wanted_ != nullptr || quitting_; });
    if (wanted_ == nullptr) return;
    JournalWriter& journal = *wanted_;
    lock.unlock();
    try {
      journal.sync();
    } catch (const Error&) {
      // The journal keeps it.
    }
    lock.lock();
    wanted_ = nullptr;
    changed_.notify_all();
  }
}

}  // namespace atmost
