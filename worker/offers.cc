#include "worker/offers.h"

#include <algorithm>

#include "common/log.h"
#include "common/text.h"

namespace atmost {
namespace {

constexpr Duration kLookEvery = 50ms;
// Changing batch costs a few syncs, so a turn is long beside those.
constexpr Duration kTurn = 200ms;

}  // namespace

bool Offers::suits(const JobSpec& spec) const {
  const bool able = options_.functions == nullptr ? spec.action != Action::kCall
                                                  : spec.action == Action::kCall &&
                                                        options_.functions->contains(spec.function);
  if (options_.batch_id.empty()) return able && spec.queue == options_.queue;
  if (!able && spec.action == Action::kCall) {
    refuse("this worker has registered no function \"{}\"", printable(spec.function));
  }
  if (!able) refuse("this worker runs only batches with `call`");
  return true;
}

std::unique_ptr<Round> Offers::open(const std::string& id) {
  if (examined_ && examined_->dir.id() == id && examined_->is_open()) return std::move(examined_);
  const BatchDir dir = options_.dir.batch_with_id(id);
  std::unique_ptr<Round> round = Round::open(dir, Seats(dir, true));
  return round && round->token() == known_[id].token ? std::move(round) : nullptr;
}

std::optional<Offers::Offer> Offers::examine(const std::string& id, bool has_rivals) {
  Known& known = known_[id];
  const Seats seats(options_.dir.batch_with_id(id), false);
  const uint64_t token = seats.header().gate.load();
  if (token != known.token) known = {.token = token, .last_failure = known.last_failure};
  if (token == 0 || now() < known.not_before) return std::nullopt;
  if (known.seats == 0) {
    std::unique_ptr<Round> round = open(id);
    if (!round) return std::nullopt;
    known.seats = round->shape().seats;
    if (!suits(round->spec())) known.not_before = Instant::max();
    if (!options_.batch_id.empty()) examined_ = std::move(round);
  }
  if (now() < known.not_before || seats.all_taken_by_others(known.seats)) return std::nullopt;
  return Offer{id, has_rivals ? seats.file().count_locks(0, known.seats) : 0};
}

std::vector<Offers::Offer> Offers::list(bool without_own) {
  std::vector<std::string> ids = options_.batch_id.empty() ? list_folder(options_.dir.offers())
                                                           : std::vector{options_.batch_id};
  std::erase_if(known_, [&](const auto& entry) {
    return !std::binary_search(ids.begin(), ids.end(), entry.first);
  });
  // Among equals, the batch after the one served last comes first.
  std::rotate(ids.begin(), std::upper_bound(ids.begin(), ids.end(), serving_), ids.end());
  const bool has_rivals = ids.size() > 1;
  examined_.reset();
  if (without_own) std::erase(ids, serving_);
  std::vector<Offer> offers;
  for (const std::string& id : ids) {
    try {
      if (std::optional<Offer> offer = examine(id, has_rivals)) offers.push_back(std::move(*offer));
    } catch (const Error& error) {
      handle_failure(id, error);
    }
  }
  if (offers.empty()) examined_.reset();
  std::stable_sort(offers.begin(), offers.end(),
                   [](const Offer& a, const Offer& b) { return a.workers < b.workers; });
  return offers;
}

void Offers::note_serving(const std::string& id) {
  serving_ = id;
  serving_since_ = last_looked_ = now();
}

void Offers::pass_over_round(const std::string& id, uint64_t token) {
  if (known_[id].token == token) known_[id].not_before = Instant::max();
}

Duration Offers::patience() const {
  const Instant time = now();
  Duration span = 1s;
  for (const auto& [id, known] : known_) {
    if (known.not_before > time) span = std::min(span, known.not_before - time);
  }
  return span;
}

bool Offers::wanted_elsewhere(const Round& round, Duration idle) {
  if (!options_.batch_id.empty()) return false;
  const Instant time = now();
  if (time - last_looked_ < kLookEvery && idle < kTurn) return false;
  last_looked_ = time;
  const std::vector<Offer> others = list(true);
  if (others.empty()) return false;
  if (idle >= kTurn) {
    pass_over(serving_, idle);
    return true;
  }
  const uint32_t there = others.front().workers;
  return there < round.seats.taken_by_others() || (there == 0 && time - serving_since_ >= kTurn);
}

void Offers::handle_failure(const std::string& id, const Error& error) {
  if (!options_.batch_id.empty() || options_.until_idle) throw error;
  if (std::exchange(known_[id].last_failure, error.what()) != error.what()) {
    log::warn("{}", error.what());
  }
  pass_over(id, 2s);
}

}  // namespace atmost
