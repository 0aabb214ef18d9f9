// What a host tells the database of the jobs that it lets go of, and what that does to the batch's
// record. News is to a shared batch what a journal is to a local one: every reader lays it over the
// record, and now and then somebody saves the result. docs/formats/database.md has the bytes.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "daemon/catalog/catalog.h"

namespace atmost {

// Jobs, by the attempt for which they were granted.
class Grants {
 public:
  Grants() = default;
  // From the schema's triples.
  explicit Grants(const std::vector<int64_t>& pieces) { add(pieces); }

  void add(const std::vector<int64_t>& pieces);
  void remove(const RangeSet& ids);
  std::vector<int64_t> pieces() const;

  bool empty() const { return ids_.empty(); }
  const RangeSet& ids() const { return ids_; }
  const std::map<uint32_t, RangeSet>& by_attempt() const { return by_attempt_; }

 private:
  std::map<uint32_t, RangeSet> by_attempt_;
  RangeSet ids_;
};

struct News {
  // In the order in which they are applied. A job is granted again only from a saved record, so no
  // two unsaved pieces of news of one kind are about the same job.
  enum class Kind : uint8_t {
    kReport,     // from the holder
    kForfeit,    // the holder was declared dead
    kLate,       // from a holder that came back after that
    kTestimony,  // after a rewind: what a host's own records say, whoever holds the job
  };
  struct Item {
    Kind kind = Kind::kReport;
    uint32_t granted = 0;  // the attempt; 0 in a testimony
    Status status;

    auto operator<=>(const Item&) const = default;
  };

  std::map<Item, RangeSet> items;
  Halt halt = Halt::kNone;
  std::string halt_cause;
  bool has_forgotten_keys = false;  // a host has run keys that the batch now lacks

  bool empty() const { return items.empty() && halt == Halt::kNone && !has_forgotten_keys; }
  std::string encoded() const;
  void add_encoded(std::string_view bytes);
  void add_forfeit(const Grants& grants);
  void apply_to(BatchRecord& record) const;
};

// Empty if there is none.
std::string encode_history(const std::vector<Attempt>& attempts, const std::vector<Event>& events);
void decode_history(std::string_view bytes, std::vector<Attempt>& attempts,
                    std::vector<Event>& events);

}  // namespace atmost
