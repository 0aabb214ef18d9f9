#include "daemon/hosts/batch_hold.h"

#include <algorithm>

#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/batch/locked_batch.h"

namespace atmost {
namespace {

constexpr const char* kHoldSql = "SELECT atmost.hold($1, $2) AS held";
constexpr Duration kRenewHoldEvery = 2s;

}  // namespace

std::shared_ptr<BatchHold> BatchHold::try_take(Link& link, const std::string& name) {
  link.prepare_to_write();
  const int64_t token = random_id();
  if (!link.ask(kHoldSql, {name, token}).flag("held")) return nullptr;
  return std::make_shared<BatchHold>(link, name, token);
}

std::shared_ptr<BatchHold> BatchHold::take(Link& link, const std::string& name) {
  const Instant began = now();
  bool said = false;
  for (Duration pause = 10ms;; pause = std::min<Duration>(pause * 3 / 2, 250ms)) {
    if (std::shared_ptr<BatchHold> hold = try_take(link, name)) return hold;
    if (signals::stopping())
      throw BusyError(fmt::format("told to stop while waiting for {}", printable(name)));
    if (now() - began > 1s && !std::exchange(said, true))
      log::info("waiting for another command that is changing {}", printable(name));
    nap(pause);
  }
}

BatchHold::BatchHold(Link& link, std::string name, int64_t token)
    : link_(link),
      name_(std::move(name)),
      token_(token),
      renewer_([this, url = link.url()] { renew(url); }) {}

BatchHold::~BatchHold() {
  stop_renewing();
  if (released_) return;
  try {
    link_.ask_once("SELECT atmost.release($1, $2)", {name_, token_});
  } catch (const Error&) {
    return;  // it lapses
  }
}

void BatchHold::stop_renewing() {
  {
    const std::lock_guard lock(mutex_);
    ending_ = true;
  }
  ended_.notify_all();
  if (renewer_.joinable()) renewer_.join();
}

void BatchHold::renew(const DatabaseUrl& url) {
  PostgresConnection connection(url);
  connection.patience = kRenewHoldEvery;
  std::unique_lock lock(mutex_);
  while (!ended_.wait_for(lock, kRenewHoldEvery, [this] { return ending_; })) {
    lock.unlock();
    try {
      connection.ask(kHoldSql, {name_, token_});
    } catch (const Error&) {
      // The holder's own statements will say what is wrong.
    }
    lock.lock();
  }
}

}  // namespace atmost
