// A worker with one function. Its "payment" is a line in the file paid.txt.
//
//   cmake -S . -B build && cmake --build build
//   atmost run payouts.toml --worker build/payer
#include <atmost/worker.h>

#include <cstdlib>
#include <fstream>
#include <string>

namespace {

bool pay(const atmost::Job& job) {
  // Throws if it is no number. That fails the job, which is right while nothing has happened.
  const long cents = std::stol(std::string(job["cents"]));
  std::ofstream book("paid.txt", std::ios::app);
  if (cents <= 0 || !book) {
    job.print("not paid: the amount must be positive, and paid.txt writable\n");
    return false;
  }
  book << job.key() << ' ' << job["account"] << ' ' << cents << std::endl;
  // Part of the line may be there. A worker that dies leaves its job in doubt, which is the truth.
  if (!book) std::abort();
  return true;
}

}  // namespace

int main(int argc, char** argv) {
  atmost::Worker worker;
  worker.on("pay", pay);
  return worker.main(argc, argv);
}
