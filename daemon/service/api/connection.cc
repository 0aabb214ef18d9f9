#include "daemon/service/api/connection.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "common/error.h"
#include "common/log.h"
#include "common/os/lock_wait.h"
#include "common/text.h"

namespace atmost {
namespace {

constexpr size_t kPieceBytes = size_t{1} << 20;

// An address holds 107 bytes, and a state directory's path may be longer.
sockaddr_un address_through(const File& folder, const StateDir& dir) {
  sockaddr_un address{.sun_family = AF_UNIX};
  std::string path = dir.socket();
  if (path.size() >= sizeof address.sun_path) {
    path = fmt::format("/proc/self/fd/{}{}", folder.fd(), path.substr(dir.path().size()));
  }
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  return address;
}

Fd new_socket(const StateDir& dir, int flags) {
  Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0));
  if (!socket) fail_errno("make a socket for", dir.socket());
  return socket;
}

[[noreturn]] void fail_to_connect(const StateDir& dir, int code) {
  if (code == ENOENT || code == ECONNREFUSED) {
    fail("atmostd is not running in {}; start it (`systemctl start atmostd`), or use `atmost run`",
         printable(dir.path()));
  }
  if (code == EACCES) {
    fail("the service in {} is closed to you; ask to be added to the group of that folder",
         printable(dir.path()));
  }
  fail_errno("connect to", dir.socket(), code);
}

}  // namespace

Fd listen_in(const StateDir& dir) {
  const File folder = File::open(dir.path(), O_PATH | O_DIRECTORY);
  const sockaddr_un address = address_through(folder, dir);
  const std::string path = dir.socket();
  Fd socket = new_socket(dir, SOCK_NONBLOCK);
  remove_file(path);
  if (::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    fail_errno("create", path);
  }
  // An owner who is not in the folder's group cannot give the socket to it, and keeps it private.
  const bool shared = ::chown(path.c_str(), -1, folder.status().st_gid) == 0;
  if (::chmod(path.c_str(), shared ? 0660 : 0600) != 0 || ::listen(socket.get(), SOMAXCONN) != 0) {
    fail_errno("listen on", path);
  }
  return socket;
}

Connection::Connection(const StateDir& dir)
    : socket_(new_socket(dir, 0)), peer_("atmostd"), to_daemon_(true) {
  Fd opened(::open(dir.path().c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!opened) fail_to_connect(dir, errno);
  const File folder(std::move(opened), dir.path());
  const sockaddr_un address = address_through(folder, dir);
  if (::connect(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    fail_to_connect(dir, errno);
  }
  if (const uint32_t uid = peer_uid(); uid != 0 && uid != folder.status().st_uid) {
    fail("{} is served by uid {}, who does not own that folder; nothing was sent. Restart atmostd",
         printable(dir.socket()), uid);
  }
}

uint32_t Connection::peer_uid() const { return peer().uid; }

ucred Connection::peer() const {
  ucred peer{};
  socklen_t size = sizeof peer;
  if (::getsockopt(socket_.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
    fail_errno("identify", peer_);
  }
  return peer;
}

void Connection::await(short event, Instant deadline) const {
  pollfd watched{.fd = socket_.get(), .events = event};
  if (const timespec silent = to_timespec(kSilentWait);
      to_daemon_ && !said_waiting_ && deadline - now() > kSilentWait) {
    if (::ppoll(&watched, 1, &silent, nullptr) != 0) return;
    log::info("waiting for the service: {}", process_text(peer().pid));
    said_waiting_ = true;
  }
  const timespec left = to_timespec(deadline - now());
  if (::ppoll(&watched, 1, &left, nullptr) == 0) fail("{} took too long", peer_);
}

void Connection::send(std::string_view bytes, Duration patience) const {
  for (const Instant deadline = now() + patience; !bytes.empty();) {
    const ssize_t put =
        ::send(socket_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    if (put >= 0) {
      bytes.remove_prefix(put);
    } else if (errno == EAGAIN) {
      await(POLLOUT, deadline);
    } else {
      fail_errno("write to", peer_);
    }
  }
}

void Connection::send_file(File file, Duration patience) const {
  const uint64_t size = file.size();
  for (uint64_t offset = 0; offset < size; offset += kPieceBytes) {
    send(file.read(offset, std::min<uint64_t>(kPieceBytes, size - offset)), patience);
    ::fallocate(file.fd(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                kPieceBytes);
  }
}

void Connection::receive_more(Instant deadline) {
  std::array<char, 64 << 10> buffer;
  ssize_t got = 0;
  while ((got = ::recv(socket_.get(), buffer.data(), buffer.size(), MSG_DONTWAIT)) < 0) {
    if (errno != EAGAIN) fail_errno("read from", peer_);
    waiting_since_ = now();
    await(POLLIN, deadline);
    waiting_since_ = Instant::max();
  }
  if (got == 0) fail("the connection to {} ended early", peer_);
  received_.append(buffer.data(), got);
}

std::string Connection::receive_line(size_t max_bytes, Duration patience) {
  const Instant deadline = now() + patience;
  size_t end = received_.find('\n');
  while (end == std::string::npos && received_.size() <= max_bytes) {
    const size_t searched = received_.size();
    receive_more(deadline);
    end = received_.find('\n', searched);
  }
  if (end > max_bytes) refuse("{} sent a message of more than {} bytes", peer_, max_bytes);
  std::string line = received_.substr(0, end);
  received_.erase(0, end + 1);
  return line;
}

void Connection::receive_file(File& file, uint64_t size, Duration patience) {
  for (uint64_t offset = 0; offset < size; offset += kPieceBytes) {
    const size_t piece = std::min<uint64_t>(kPieceBytes, size - offset);
    for (const Instant deadline = now() + patience; received_.size() < piece;) {
      receive_more(deadline);
    }
    file.write(offset, std::string_view(received_).substr(0, piece));
    received_.erase(0, piece);
  }
}

void Connection::hang_up() const { ::shutdown(socket_.get(), SHUT_RDWR); }

bool Connection::peer_has_left() const {
  pollfd watched{.fd = socket_.get()};
  return ::poll(&watched, 1, 0) > 0 && (watched.revents & POLLHUP) != 0;
}

Duration Connection::silence() const { return now() - std::min(now(), waiting_since_.load()); }

void Connection::stop_receiving() const { ::shutdown(socket_.get(), SHUT_RD); }

}  // namespace atmost
