// embedded_worker QUEUE: a program with signal handling of its own, which calls Worker::run twice
// and tells on standard output what it sees. The first job stops the first call with a SIGTERM.
#include <csignal>
#include <cstdio>
#include <stdexcept>

#include "atmost/worker.h"

namespace {

volatile std::sig_atomic_t own_signals = 0;

void count_signal(int /*number*/) { own_signals = own_signals + 1; }

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const atmost::Worker::Options options{.queue = argv[1], .until_idle = true};
  std::signal(SIGTERM, count_signal);
  int jobs = 0;
  atmost::Worker worker;
  worker.on("embedded", [&](const atmost::Job& /*job*/) {
    if (++jobs > 1) return true;
    try {
      worker.run(options);
    } catch (const std::runtime_error& error) {
      std::puts(error.what());
    }
    return std::raise(SIGTERM) == 0;
  });
  for (int call = 0; call < 2; ++call) {
    worker.run(options);
    std::raise(SIGTERM);
    std::printf("jobs %d, own signals %d\n", jobs, own_signals);
  }
}
