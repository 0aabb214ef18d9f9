// A client of beanstalkd, over a Unix socket. Beside fill and drain it has, for the kill test:
//   ADDRESS (delete-first | delete-last) WORKERS PROGRAM ARGUMENT
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <optional>

#include "tests/bench/team.h"

namespace atmost::bench {
namespace {

const char* const kReserve = "reserve-with-timeout 0\r\n";

class Beanstalkd {
 public:
  explicit Beanstalkd(const std::string& path) : socket_(::socket(AF_UNIX, SOCK_STREAM, 0)) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    require(::connect(socket_, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0,
            "connecting to beanstalkd");
  }

  void send(const std::string& text) const {
    require(::write(socket_, text.data(), text.size()) == std::ssize(text), "sending");
  }

  void expect(const char* word) { require(line().starts_with(word), word); }

  // The answer to kReserve: the job's id, or nothing if the queue is empty.
  std::optional<std::string> reserved() {
    const std::string head = line();
    if (head == "TIMED_OUT") return std::nullopt;
    require(head.starts_with("RESERVED "), head.c_str());
    line();  // the payload
    const size_t begin = head.find(' ') + 1;
    return head.substr(begin, head.rfind(' ') - begin);
  }

 private:
  std::string line() {
    size_t end = 0;
    while ((end = received_.find("\r\n")) == std::string::npos) {
      const ssize_t got = ::read(socket_, buffer_.data(), buffer_.size());
      require(got > 0, "receiving");
      received_.append(buffer_.data(), got);
    }
    std::string text = received_.substr(0, end);
    received_.erase(0, end + 2);
    return text;
  }

  int socket_;
  std::array<char, 4096> buffer_{};
  std::string received_;
};

void fill(Beanstalkd server, uint64_t jobs) {
  for (uint64_t n = 1; n <= jobs; ++n) {
    const std::string body = payload(n);
    server.send("put 0 0 60 " + std::to_string(body.size()) + "\r\n" + body + "\r\n");
    server.expect("INSERTED");
  }
}

// One round trip a job: each delete travels with the next reserve.
uint64_t drain(Beanstalkd server) {
  server.send(kReserve);
  for (uint64_t done = 0;; ++done) {
    const std::optional<std::string> id = server.reserved();
    if (!id) return done;
    server.send("delete " + *id + "\r\n" + kReserve);
    server.expect("DELETED");
  }
}

// A fresh server numbers its jobs from 1, so the id serves as the key.
uint64_t run_commands(Beanstalkd& server, bool delete_first, char* program, char* argument) {
  for (uint64_t done = 0;; ++done) {
    server.send(kReserve);
    std::optional<std::string> id = server.reserved();
    if (!id) return done;
    const std::array<char*, 4> argv = {program, argument, id->data(), nullptr};
    if (!delete_first) await_success(spawn(argv.data()));
    server.send("delete " + *id + "\r\n");
    server.expect("DELETED");
    if (delete_first) await_success(spawn(argv.data()));
  }
}

}  // namespace
}  // namespace atmost::bench

int main(int argc, char** argv) {
  using namespace atmost::bench;
  const auto connect = [](const char* path) { return Beanstalkd(path); };
  if (argc != 6) return client_main(argc, argv, connect, fill, drain);
  return client_main(argc, argv, connect, fill, [&](Beanstalkd server) {
    return run_commands(server, std::string(argv[2]) == "delete-first", argv[4], argv[5]);
  });
}
