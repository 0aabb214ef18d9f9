// A worker made with the public library, for jobs with `call`. Its files are in the current folder.
//
//   nothing    succeeds
//   tally      counts its start in the file `tally`
//   sevenths   the same, but fails if n is a multiple of 7, and throws if it is one of 1,000
//   effect     appends its key to the file `effects`
//   busy       the same, and then uses a millisecond of CPU
//   act        the same as `effect`, and then does what the column `do` says
//   answer     says "later" first, or "I cannot tell", if `do` starts so; notes each try in `tries`
//   die        the same as `effect`, and then is killed
#include <csignal>
#include <ctime>
#include <fstream>
#include <stdexcept>
#include <string>

#include "atmost/worker.h"
#include "tests/programs/tally.h"

namespace {

using atmost::Job;

bool tally(const Job& job) {
  static const atmost::Tally counts("tally");
  counts.count(job.n());
  return true;
}

bool sevenths(const Job& job) {
  tally(job);
  if (job.n() % 1000 == 0) throw std::runtime_error("a round number: " + std::string(job.key()));
  return job.n() % 7 != 0;
}

bool effect(const Job& job) {
  std::ofstream effects("effects", std::ios::app);
  return static_cast<bool>(effects << std::string(job.key()) + '\n' << std::flush);
}

bool busy(const Job& job) {
  const auto used_ns = [] {
    timespec time{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * 1'000'000'000 + time.tv_nsec;
  };
  const bool done = effect(job);
  for (const auto end = used_ns() + 1'000'000; used_ns() < end;) {
  }
  return done;
}

bool act(const Job& job) {
  effect(job);
  const std::string_view action = job["do"];
  if (action == "throw") throw std::runtime_error("the bank said no");
  if (action == "throw-int") throw 7;
  if (action == "no-column") return job["absent"].empty();
  if (action == "die" || (action == "die-once" && job.attempt() == 1)) std::raise(SIGKILL);
  if (action == "stop-once" && job.attempt() == 1) std::raise(SIGSTOP);
  if (action == "print" || action == "wait") {
    job.print("row " + std::to_string(job.n()) + ", attempt " + std::to_string(job.attempt()));
    job.print(", key " + std::string(job.key()) + "\n");
  }
  while (action == "wait" && ::access("go", F_OK) != 0) ::usleep(2000);
  return action != "fail";
}

bool answer(const Job& job) {
  std::ofstream("tries", std::ios::app)
      << job.key() << ' ' << job.attempt() << ' ' << job.idempotency_key() << '\n';
  if (job["do"].starts_with("later") && job.attempt() == 1)
    throw atmost::Later(std::chrono::milliseconds(10));
  effect(job);
  if (job["do"] == "unknown") throw atmost::Unknown("no reply");
  return true;
}

}  // namespace

int main(int argc, char** argv) {
  atmost::Worker worker;
  worker.on("nothing", [](const Job& /*job*/) { return true; });
  worker.on("tally", tally).on("sevenths", sevenths).on("effect", effect).on("act", act);
  worker.on("busy", busy).on("answer", answer);
  worker.on("die", [](const Job& job) { return effect(job) && std::raise(SIGKILL) == 0; });
  return worker.main(argc, argv);
}
