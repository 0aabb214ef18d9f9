// Answers the daemon's socket. Each client has a thread and a Store of its own, so one that
// stalls, or that brings ten million rows, delays nobody else.
#pragma once

#include <atomic>
#include <future>
#include <list>
#include <mutex>

#include "config/job/daemon_settings.h"
#include "daemon/catalog/store.h"
#include "daemon/service/api/connection.h"
#include "daemon/service/api/protocol.h"
#include "daemon/service/failure_log.h"
#include "daemon/service/polling_thread.h"

namespace atmost {

class ControlServer {
 public:
  // The caller holds the directory's lock.
  ControlServer(StateDir dir, ClientLimits limits);
  // Requests that have arrived whole are carried out and answered first.
  ~ControlServer();

  // For the clients to come.
  void set_limits(ClientLimits limits);

 private:
  struct Client {
    enum class Phase { kAsking, kBeingServed, kGone };

    Client(Fd socket, ClientLimits limits)
        : connection(std::move(socket), "the client"), limits(limits) {}

    Connection connection;
    ClientLimits limits;
    std::atomic<Phase> phase{Phase::kAsking};
    std::optional<Submission> submission;  // freeing a large one is slow, so the reply comes first
    std::future<void> thread;              // last, so that it is joined first
  };

  void step(PollingThread& thread);
  void listen();
  bool make_room(uint32_t max_clients);
  void serve(Client& client) const;
  Store store_for(const Client& client) const;
  Reply carry_out(Client& client) const;

  StateDir dir_;
  std::mutex limits_mutex_;
  ClientLimits limits_;
  Fd listener_;
  ino_t socket_inode_ = 0;
  FailureLog failures_;
  std::atomic<bool> crowded_{false};  // a newcomer waits for a place
  std::list<Client> clients_;         // oldest first
  std::optional<PollingThread> thread_;
};

}  // namespace atmost
