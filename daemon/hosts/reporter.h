// A host's side of the grant protocol: numbered requests, each sent until it has a clean answer.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/batch/batch_view.h"
#include "daemon/hosts/host_notes.h"
#include "daemon/hosts/news.h"

namespace atmost {

// The jobs that a host lets go of.
struct Handover {
  RangeSet ids;
  News news;
  std::vector<Attempt> attempts;
  std::vector<Event> events;
  std::string output;
  uint64_t unstarted = 0;  // deferred ones too
  uint64_t failures = 0;

  void add(const RangeSet& jobs, const News::Item& item);
  // Adds how `jobs` stand in a share, with their attempts and output. None may be running.
  void add_from(Store& share, const BatchView& view, const Grants& grants, const RangeSet& jobs,
                News::Kind kind);
};

struct GrantRequest {
  Handover handover;
  Grants still_held;
  bool late = false;  // about jobs that were forfeited
  Slowdown slowdown = Slowdown::kNone;
  Duration wait{};
  int64_t recalls = 0;
  uint32_t workers = 0;
  uint32_t seats_used = 0;
  double jobs_per_second = 0;
  uint64_t jobs_wanted = 0;
  int64_t terms = 0;
  bool leaves = false;
};

struct GrantReply {
  enum class Kind { kOk, kRejoin, kSuperseded };

  Kind kind = Kind::kOk;
  Grants granted;
  uint32_t seats = 0;
  bool give_back = false;
  int64_t recalls = 0;
  RangeSet to_kill;
  int64_t terms = 0;
  uint64_t failures = 0;
  bool paused = false;
  bool halted = false;
  bool finished = false;
  bool busy = false;  // some live host holds jobs
  bool wants_fold = false;
  bool is_prober = false;
  Duration wait{};
  bool unconfirmed = false;
  Duration host_timeout{};
};

class Reporter {
 public:
  // `serials` is locked, and the database has just acknowledged `note.asked`.
  Reporter(Link& link, File serials, ShareNote note, HostIdentity host)
      : link_(link), serials_(std::move(serials)), note_(note), host_(host) {}

  const HostIdentity& host() const { return host_; }

  bool has_request() const { return !request_.empty(); }
  void prepare(const GrantRequest& report);
  // One try. Empty if there was no clean answer: the request then stays, to be sent again.
  std::optional<GrantReply> send();

  // For a caller that goes on to change the note.
  std::pair<File, ShareNote> finish() && { return {std::move(serials_), note_}; }

 private:
  Link& link_;
  File serials_;
  ShareNote note_;
  HostIdentity host_;
  std::vector<SqlValue> request_;
};

}  // namespace atmost
