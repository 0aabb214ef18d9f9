// The worker for the benchmarks' `call` batches.
#include <atmost/worker.h>

#include <csignal>
#include <cstdlib>
#include <string>

#include "tests/bench/effect.h"

int main(int argc, char** argv) {
  const char* setting = std::getenv("BENCH_STOP_AT_CALL");
  const uint64_t stop_at = setting == nullptr ? 0 : std::strtoull(setting, nullptr, 10);
  uint64_t calls = 0;

  atmost::Worker worker;
  worker.on("empty", [](const atmost::Job& /*job*/) { return true; });
  const std::string output(100, 'x');
  worker.on("realistic", [&](const atmost::Job& job) {
    job.print(output);
    return !job["amount"].empty() && job.n() % 10 != 0;
  });
  // Sets the scene for a recovery. One job in 1,000 fails, so the outcomes are not one long run,
  // and the worker freezes inside a job, for the driver to kill it there.
  worker.on("mixed", [&](const atmost::Job& job) {
    if (++calls == stop_at && atmost::bench::leave_effect("stopped")) std::raise(SIGSTOP);
    return job.n() % 1000 != 0;
  });
  return worker.main(argc, argv);
}
