// Keeps one host's share of a batch going: it reports what has ended, takes grants, and has an
// ordinary Coordinator offer exactly the jobs that the host holds.
//
// A job enters a round only after a clean answer has granted it, and leaves every round, behind a
// shut gate, before a request gives it back.
#pragma once

#include <optional>
#include <string>

#include "daemon/batch/coordinator.h"
#include "daemon/hosts/appetite.h"
#include "daemon/hosts/joining.h"

namespace atmost {

class Agent {
 public:
  // `limit`: take no more than so many jobs.
  Agent(SharedCatalog& shared, std::string name, Membership membership,
        std::optional<uint64_t> limit);
  Agent(const Agent&) = delete;

  Store& share() { return member_.share; }

  // As Coordinator::tick, with the share's view; `done` speaks of the whole batch. It narrows
  // `plan`. Once `leaving`, it starts nothing more.
  std::optional<Tick> tick(RoundPlan& plan, bool leaving);
  // Gives back all that is not running. Waits a few seconds for the database at most.
  void leave();

  // After `done`: the host must join again, and this is the id that it may no longer use, or 0.
  std::optional<int64_t> must_rejoin() const { return must_rejoin_; }
  std::optional<uint64_t> limit_left() const { return limit_; }
  // The whole batch's view, once, if it was this host that found it finished.
  std::optional<BatchView> take_finish() { return std::exchange(finish_, std::nullopt); }

 private:
  bool wants_work() const;
  bool gives_back() const;
  uint32_t usable_workers() const;
  void watch(const BatchView& view);
  Instant next_exchange() const;
  void exchange();
  GrantRequest compose();
  RangeSet jobs_to_let_go(const BatchView& view, bool all_unstarted);
  void heed(GrantReply reply, const Allowance& asked_at);
  void start_round(const Grants& granted);
  void renew_round(LockedBatch& batch);
  void fetch_terms();
  void say_why_it_waits();
  bool is_done() const;

  SharedCatalog& shared_;
  std::string name_;
  Membership member_;
  Coordinator coordinator_;
  std::optional<uint64_t> limit_;

  RoundPlan plan_;
  RangeSet scope_;  // what rounds may offer: all that is held, or nothing
  Allowance allowance_;
  int64_t terms_ = 0;
  uint32_t max_parallel_ = 0;  // of the whole batch

  GrantReply last_;  // without its grant
  bool has_reply_ = false;
  // Until then it does not run what it found held on joining: an earlier process may have given
  // that back, in a request that a restore has undone and that only another host's memory shows.
  bool was_vouched_for_ = false;
  int64_t recalls_done_ = 0;
  bool leaving_ = false;
  bool asked_to_leave_ = false;  // in the request that is under way
  bool has_left_ = false;
  bool reported_slowdown_ = false;
  Duration reported_wait_{};
  Instant exchanged_at_;
  Instant not_before_;
  Instant granted_at_ = now();
  Instant held_off_until_;

  Appetite appetite_;
  uint64_t active_ = 0;  // held jobs that are running or yet to start
  bool has_halted_ = false;
  Instant served_at_ = now();  // when the held jobs last had a worker
  Duration shyness_ = 2s;

  std::optional<int64_t> must_rejoin_;
  std::optional<BatchView> finish_;
  std::string said_;
};

}  // namespace atmost
