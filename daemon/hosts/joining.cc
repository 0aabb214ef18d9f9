#include "daemon/hosts/joining.h"

#include <unistd.h>

#include <algorithm>

#include "common/log.h"
#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/hosts/share.h"
#include "daemon/hosts/snapshot.h"
#include "daemon/hosts/testimony.h"

namespace atmost {
namespace {

void refuse_other_database(SharedCatalog& shared, const ShareNote& note, const std::string& name) {
  if (note.schema == 0 || note.schema == shared.link().schema_id()) return;
  refuse(
      "{} has worked on \"{}\" through another database than {}, so its jobs would run a second "
      "time; give that one, or give new work another name",
      printable(shared.mirror().home().path()), printable(name),
      printable(shared.mirror().url().shown()));
}

void set_up_shares(const StateDir& home) {
  Store::open_to_write(home);
  if (!exists(home.shares())) make_folder(home.shares());
}

void check_memory(Link& link, const ShareNote& note) {
  if (note.era == 0) return;
  link.ask("SELECT FROM atmost.check_memory($1, $2, $3, $4)",
           {note.batch, note.era, note.host, note.acknowledged});
}

class Joining {
 public:
  Joining(SharedCatalog& shared, std::string name, int64_t disowned)
      : shared_(shared),
        link_(shared.link()),
        home_(shared.mirror().home()),
        name_(std::move(name)),
        serials_(ShareNote::open_serials(home_, name_)),
        disowned_(disowned) {}

  bool lock() {
    if (!serials_.lock_whole(false)) return false;
    link_.prepare_to_write();
    note_ = ShareNote::load(home_, name_);
    refuse_other_database(shared_, note_, name_);
    return true;
  }

  enum class Step { kAgain, kWait, kJoined };

  Step step() {
    const std::optional<HostIdentity> host = enlist_host(link_, home_, disowned_);
    if (!host) return Step::kWait;
    host_ = *host;
    old_.reset();
    if (auto old = OldShare::open(home_, share_id(home_, name_), name_))
      old_.emplace(std::move(*old));
    if (note_.host != host_.id || note_.token != host_.token || !old_ || !old_->is_sound())
      distrust();

    ++note_.asked;
    note_.save_serials(serials_);
    const SqlRows row = link_.ask("SELECT * FROM atmost.join($1, $2, $3, $4, $5, $6, $7, $8, $9)",
                                  {name_, host_.id, host_.token, note_.asked, random_id(),
                                   note_.batch, note_.era, note_.host, note_.acknowledged});
    const std::string_view answer = row.bytes("answer");
    held_ = Grants(row.numbers("held"));
    if (answer == "joined") return settle_the_past(row);
    if (answer == "testify") return testify(row);
    if (answer == "unknown") {
      if (const std::string why = rewound_text(link_); !why.empty()) fail("{}", why);
      refuse("there is no batch \"{}\" in {}", printable(name_), printable(shared_.place()));
    }
    if (answer == "superseded") disowned_ = host_.id;
    // Somebody has sent requests that this directory does not remember.
    note_.asked = std::max(note_.asked, row.number("serial"));
    distrust();
    return Step::kAgain;
  }

  Membership finish() && {
    if (!trusted()) {
      old_.reset();
      retire_share(home_, name_);
      const BatchRecord record = shared_.load_with_rows(name_);
      create_share(home_, record,
                   shared_.mirror().dir().batch_named(name_).rows(record.rows_serial));
      note_.token = host_.token;
      note_.save(home_, name_);
    }
    return {Reporter(link_, std::move(serials_), note_, host_),
            Store::open_share(home_, share_id(home_, name_), Database::Mode::kWrite),
            std::move(held_)};
  }

  // Tells the database that this process takes no jobs.
  void leave() { report({.still_held = held_, .leaves = true}); }

  void say_once(const std::string& what) {
    if (std::exchange(said_, what) != what && !what.empty()) log::warn("{}", what);
  }

 private:
  bool trusted() const { return note_.token != 0; }

  void distrust() {
    if (std::exchange(note_.token, 0) != 0) note_.save(home_, name_);
  }

  bool must_wait_for_jobs() {
    if (!old_ || !old_->is_busy()) return false;
    say_once(
        fmt::format("waiting for the jobs of {} that are still running here", printable(name_)));
    return true;
  }

  Step settle_the_past(const SqlRows& row) {
    const ShareNote before = note_;
    note_.schema = link_.schema_id();
    note_.batch = row.number("batch_id");
    note_.era = row.number("era");
    note_.host = host_.id;
    note_.acknowledged = note_.asked;
    if (note_.batch != before.batch || note_.era != before.era || note_.host != before.host) {
      note_.token = 0;
      note_.save(home_, name_);
    }
    note_.save_serials(serials_);

    const Grants forfeited(row.numbers("forfeited"));
    if (trusted() && forfeited.empty()) return Step::kJoined;
    if (must_wait_for_jobs()) return Step::kWait;
    if (forfeited.empty() && held_.empty()) return Step::kJoined;
    const bool late = !forfeited.empty();
    if (late)
      log::warn("this host was declared dead; reporting what it had done of {}", printable(name_));
    report({.handover =
                hand_over(late ? forfeited : held_, late ? News::Kind::kLate : News::Kind::kReport),
            .late = late});
    return Step::kAgain;
  }

  Handover hand_over(const Grants& grants, News::Kind kind) {
    RangeSet known;
    Handover handover;
    for (const auto& entry : grants.by_attempt()) {
      const uint32_t granted = entry.first;
      RangeSet rest = entry.second;
      const auto counts = [&](Status status) {
        return status.attempt >= granted && (trusted() || !status.unstarted());
      };
      for (const Range range : old_ ? old_->view.shown.select(rest, counts) : RangeSet()) {
        known.insert(range);
        rest.erase(range);
      }
      // A share that can be trusted has never heard of these.
      handover.add(rest, {kind, granted,
                          trusted() ? Status{State::kPending, Reason::kNone, granted}
                                    : Status{State::kInDoubt, Reason::kHostLost, granted}});
    }
    if (old_) handover.add_from(old_->store, old_->view, grants, known, kind);
    return handover;
  }

  void report(const GrantRequest& report) {
    Reporter reporter(link_, std::move(serials_), note_, host_);
    reporter.prepare(report);
    for (const Instant began = now();
         !reporter.send() && !signals::stopping() && now() - began < link_.patience;) {
      nap(250ms);
    }
    std::tie(serials_, note_) = std::move(reporter).finish();
  }

  Step testify(const SqlRows& row) {
    if (testified_in_ == row.number("era") && !rewound_text(link_).empty()) return Step::kWait;
    if (must_wait_for_jobs()) return Step::kWait;
    News news = gather_testimony(shared_, name_);
    for (const auto& [attempt, ids] : held_.by_attempt()) {
      if (trusted()) break;
      RangeSet& all =
          news.items[{News::Kind::kTestimony, 0, {State::kInDoubt, Reason::kHostLost, attempt}}];
      for (const Range range : ids) all.insert(range);
    }
    const SqlRows answer =
        link_.ask("SELECT * FROM atmost.testify($1, $2, $3, $4)",
                  {row.number("batch_id"), host_.id, note_.asked, news.encoded()});
    testified_in_ = answer.number("era");
    if (answer.flag("rewound")) {
      say_once(rewound_text(link_));
      return Step::kWait;
    }
    note_ = {.schema = link_.schema_id(),
             .batch = row.number("batch_id"),
             .era = testified_in_,
             .host = host_.id,
             .asked = note_.asked};
    note_.save(home_, name_);
    return Step::kAgain;
  }

  SharedCatalog& shared_;
  Link& link_;
  const StateDir& home_;
  std::string name_;
  File serials_;
  int64_t disowned_;
  ShareNote note_;
  HostIdentity host_;
  std::optional<OldShare> old_;
  Grants held_;
  int64_t testified_in_ = 0;  // an era
  std::string said_;
};

}  // namespace

void refuse_if_held_without_database(const StateDir& dir, const std::string& name) {
  if (::access(dir.path().c_str(), R_OK | X_OK) != 0 || exists(dir.share_note(name))) return;
  if (std::optional<Store> local = Store::open_to_read(dir); !local || !local->holds(name)) return;
  refuse(
      "{} already has a batch \"{}\" without a database, and its jobs would run a second time; go "
      "on without one, or give new work another name",
      printable(dir.path()), printable(name));
}

void check_latest_memory(SharedCatalog& shared) {
  Link& link = shared.link();
  check_memory(link, ShareNote::latest(shared.mirror().home(), link.prepare_to_write()));
}

void check_home(SharedCatalog& shared, const std::string& name, HomeCheck purpose) {
  const StateDir& home = shared.mirror().home();
  Link& link = shared.link();
  if (!purpose.works && ::access(home.path().c_str(), R_OK | X_OK) != 0) return;
  refuse_if_held_without_database(home, name);
  const ShareNote note = ShareNote::load(home, name);
  refuse_other_database(shared, note, name);
  link.prepare_to_write();
  if (purpose.works) set_up_shares(home);
  check_latest_memory(shared);
  check_memory(link, note);
  if (note.schema == 0 || !purpose.submits || shared.revision(name) != 0) return;
  if (const std::string why = rewound_text(link); !why.empty()) fail("{}", why);
  refuse(
      "this host has worked on \"{}\", which the database has forgotten in a restore. Other hosts "
      "may have run its jobs too. Ask the other side, take each key that has run out of the input, "
      "and only then give --accept-new-keys",
      printable(name));
}

void note_shared_name(SharedCatalog& shared, const std::string& name) {
  const StateDir& home = shared.mirror().home();
  struct stat status {};
  if (::stat(home.path().c_str(), &status) == 0 && status.st_uid != ::geteuid()) return;
  if (exists(home.share_note(name))) return;
  set_up_shares(home);
  // Whoever has the lock is joining, and writes the note itself.
  const File serials = ShareNote::open_serials(home, name);
  if (serials.lock_whole(false) && !exists(home.share_note(name)))
    ShareNote{.schema = shared.link().schema_id()}.save(home, name);
}

std::optional<Membership> join_batch(SharedCatalog& shared, const std::string& name,
                                     int64_t disowned) {
  Joining joining(shared, name, disowned);
  for (const Instant began = now(); !joining.lock(); nap(50ms)) {
    if (signals::stopping()) return std::nullopt;
    if (now() - began < 1s) continue;
    joining.say_once(fmt::format("waiting for the other process that works on {} for {}",
                                 printable(name), printable(shared.mirror().home().path())));
  }
  while (!signals::stopping()) {
    const Joining::Step step = joining.step();
    if (step == Joining::Step::kJoined) return std::move(joining).finish();
    nap(step == Joining::Step::kWait ? 500ms : 0ms);
  }
  return std::nullopt;
}

void bear_witness(SharedCatalog& shared, const std::string& name) {
  const StateDir& home = shared.mirror().home();
  const ShareNote note = ShareNote::load(home, name);
  if (note.era == 0 || note.schema != shared.link().schema_id()) return;
  Joining joining(shared, name, 0);
  if (!joining.lock()) return;
  Joining::Step step = Joining::Step::kAgain;
  while (step == Joining::Step::kAgain) step = joining.step();
  if (step == Joining::Step::kJoined) joining.leave();
}

}  // namespace atmost
