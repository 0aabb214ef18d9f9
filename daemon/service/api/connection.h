// The daemon's Unix socket, from either end. The other end may stall or lie, so every read and
// write has a deadline and a size.
#pragma once

#include <sys/socket.h>

#include <atomic>
#include <string>
#include <string_view>

#include "common/clock.h"
#include "common/os/file.h"
#include "common/record/state_dir.h"

namespace atmost {

// Replaces whatever is at the socket's path, so the caller must hold the directory's lock.
Fd listen_in(const StateDir& dir);

class Connection {
 public:
  // `peer` names the other end in messages.
  Connection(Fd socket, std::string peer) : socket_(std::move(socket)), peer_(std::move(peer)) {}
  // To its daemon. Fails unless the listener is the directory's owner or root.
  explicit Connection(const StateDir& dir);

  // As the kernel saw it when the connection was made.
  uint32_t peer_uid() const;

  void send(std::string_view bytes, Duration patience) const;
  // Uses the file up, so that its rows never take room twice. `patience` is for each MiB, here and
  // in receive_file().
  void send_file(File file, Duration patience) const;
  // Without its end.
  std::string receive_line(size_t max_bytes, Duration patience);
  void receive_file(File& file, uint64_t size, Duration patience);

  void hang_up() const;
  bool peer_has_left() const;

  // These two are for any thread. How long a read has been waiting for the other end:
  Duration silence() const;
  // Makes that read fail, and any later one.
  void stop_receiving() const;

 private:
  ucred peer() const;
  void await(short event, Instant deadline) const;
  void receive_more(Instant deadline);

  Fd socket_;
  std::string peer_;
  bool to_daemon_ = false;
  mutable bool said_waiting_ = false;
  std::string received_;
  std::atomic<Instant> waiting_since_{Instant::max()};
};

}  // namespace atmost
