#include "atmost/worker.h"

#include "worker/call_runner.h"
#include "worker/worker_loop.h"
#include "worker/worker_main.h"

namespace atmost {

std::string_view Job::key() const { return runner_.row().key; }
std::string_view Job::operator[](std::string_view column) const { return runner_.value(column); }
void Job::print(std::string_view text) const { runner_.print(text); }

void Worker::run(const Options& options) const {
  run_worker({.dir = StateDir::chosen(options.state_dir).value_or(StateDir::of_service()),
              .queue = options.queue,
              .until_idle = options.until_idle,
              .functions = &functions_});
}

int Worker::main(int argc, char** argv) const { return worker_main(argc, argv, &functions_); }

}  // namespace atmost
