// The turn of one `atmost run` at a batch. Runs share it, but one with --limit has it alone: a
// limit holds only if no other run offers the rest meanwhile.
//
// A run stores its input and settings only once it has the turn. Otherwise a trial of a new handler
// with `--limit 1` would hand that handler to the live run.
#pragma once

#include <optional>
#include <string>

#include "common/record/seats_file.h"

namespace atmost {

class RunTurn {
 public:
  RunTurn(const StateDir& dir, std::string name, bool alone)
      : dir_(dir.batch_named(name)), name_(std::move(name)), alone_(alone) {}

  bool alone() const { return alone_; }
  // The batch's seats file must exist. The turn lasts as long as this object.
  bool try_take();
  void wait();

 private:
  BatchDir dir_;
  std::string name_;
  bool alone_;
  std::optional<Seats> seats_;
};

}  // namespace atmost
