#include "daemon/service/control_server.h"

#include <sys/socket.h>

#include <algorithm>

#include "common/text.h"
#include "daemon/hosts/mirror.h"

namespace atmost {
namespace {

ino_t inode_at(const std::string& path) {
  struct stat status {};
  return ::lstat(path.c_str(), &status) == 0 ? status.st_ino : 0;
}

}  // namespace

ControlServer::ControlServer(StateDir dir, ClientLimits limits)
    : dir_(std::move(dir)), limits_(limits) {
  listen();
  thread_.emplace([this](PollingThread& thread) {
    if (!failures_.attempt([&] { step(thread); })) thread.sleep(-1, 100ms);
  });
}

ControlServer::~ControlServer() {
  thread_.reset();
  ::unlink(dir_.socket().c_str());
  listener_.reset();
  for (const Client& client : clients_) client.connection.stop_receiving();
}

void ControlServer::set_limits(ClientLimits limits) {
  const std::lock_guard lock(limits_mutex_);
  limits_ = limits;
}

void ControlServer::listen() {
  listener_ = listen_in(dir_);
  socket_inode_ = inode_at(dir_.socket());
}

void ControlServer::step(PollingThread& thread) {
  thread.sleep(listener_.get(), clients_.empty() ? 1s : 100ms);
  if (inode_at(dir_.socket()) != socket_inode_) {
    listen();
    log::warn("{} was removed or replaced; made it again", printable(dir_.socket()));
  }
  clients_.remove_if([](const Client& client) { return client.phase == Client::Phase::kGone; });
  pollfd waiting{.fd = listener_.get(), .events = POLLIN};
  if (thread.ending() || ::poll(&waiting, 1, 0) <= 0) return;

  const ClientLimits limits = (std::lock_guard(limits_mutex_), limits_);
  crowded_ = !make_room(limits.max_clients);
  if (crowded_) return thread.sleep(-1, 2ms);
  Fd socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (!socket) fail_errno("accept a client on", dir_.socket());
  std::list<Client> arrival;
  Client& client = arrival.emplace_back(std::move(socket), limits);
  client.thread = std::async(std::launch::async, [this, &client] { serve(client); });
  clients_.splice(clients_.end(), arrival);
}

// Otherwise a few silent clients would hold every place until they timed out.
bool ControlServer::make_room(uint32_t max_clients) {
  if (clients_.size() < max_clients) return true;
  const auto stalled = std::find_if(clients_.begin(), clients_.end(), [](const Client& client) {
    return client.phase < Client::Phase::kBeingServed && client.connection.silence() > 250ms;
  });
  if (stalled != clients_.end()) stalled->connection.stop_receiving();
  return false;
}

void ControlServer::serve(Client& client) const {
  Reply reply;
  try {
    reply = carry_out(client);
  } catch (const std::exception& error) {
    const auto* ours = dynamic_cast<const Error*>(&error);
    reply = {ours != nullptr ? ours->fault() : Fault::kUnusable, error.what()};
    log::warn("a request was not carried out: {}", reply.message);
  }
  try {
    client.connection.send(encode_reply(reply), client.limits.timeout);
  } catch (const std::exception& error) {
    if (!reply.fault) log::warn("a request was carried out but not answered: {}", error.what());
  }
  client.connection.hang_up();
  client.submission.reset();
  client.phase = Client::Phase::kGone;
}

// Requests for one locked batch must not keep every place from those for the others.
Store ControlServer::store_for(const Client& client) const {
  Store store = Store::open_to_write(dir_);
  store.waited_too_long = [this, timeout = client.limits.timeout](Duration waited) {
    return crowded_ && waited > timeout;
  };
  store.check_still_wanted = [&client] {
    if (client.connection.peer_has_left()) refuse("its sender has stopped waiting for it");
  };
  return store;
}

Reply ControlServer::carry_out(Client& client) const {
  Connection& connection = client.connection;
  const uint32_t uid = connection.peer_uid();
  Request request =
      decode_request(connection.receive_line(kMaxRequestBytes, client.limits.timeout));
  if (const auto* decision = std::get_if<Decision>(&request)) {
    client.phase = Client::Phase::kBeingServed;
    Store store = store_for(client);
    Reply reply{.message = decide(store, *decision, uid)};
    log::info("{} (by uid {})", reply.message, uid);
    return reply;
  }

  auto& [options, rows_bytes] = std::get<SubmitRequest>(request);
  if (rows_bytes > client.limits.max_submission_bytes) {
    refuse(
        "the rows take {} bytes and the service accepts {}; split the input, or raise "
        "`max_submission` in atmostd.toml",
        rows_bytes, client.limits.max_submission_bytes);
  }
  File rows(File::temporary());
  connection.receive_file(rows, rows_bytes, client.limits.timeout);
  client.phase = Client::Phase::kBeingServed;
  options.origin = printable(options.origin);
  options.uid = uid;
  options.served = true;
  std::optional<Submission>& submission = client.submission;
  try {
    submission.emplace(std::move(rows), options);
  } catch (const DamageError&) {
    refuse("a malformed message: what follows it is not a rows file");
  }
  Store store = store_for(client);
  // The same submission on another host would make a second batch, and run every job again.
  if (Mirror::of_process() != nullptr && !store.holds(submission->spec().name))
    refuse("this service keeps new batches in a database; give --database, or set ATMOST_DATABASE");
  Reply reply{.receipt = submission->admit(store)};
  log::info("{}: {} (submitted by uid {})", printable(submission->spec().name),
            reply.receipt.summary(), uid);
  return reply;
}

}  // namespace atmost
