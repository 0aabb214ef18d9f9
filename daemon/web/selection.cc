#include "daemon/web/selection.h"

#include <algorithm>

#include "common/record/checksum.h"
#include "common/text.h"
#include "config/text/unicode.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

std::string_view before_dot(std::string_view word) { return word.substr(0, word.find('.')); }

}  // namespace

std::string seen_word(uint64_t id, Status status) {
  return fmt::format("{}.{}.{}", id, status.attempt, name_of(status.state));
}

std::string seen_word(const Ledger& ledger, State state) {
  std::string runs;
  ledger.visit(ledger.all(), [&](Range ids, Status status) {
    if (status.state != state) return;
    for (const uint64_t number : {ids.begin, ids.end, uint64_t{status.attempt}}) {
      put_number(runs, number);
    }
  });
  return fmt::format("{}.{:016x}", name_of(state), checksum(runs));
}

RangeSet selection_in(const PageRequest& request, ShownBatch& shown) {
  const Ledger& ledger = shown.ledger();
  RangeSet ids;
  if (const std::string every = request.text("every");
      const auto state = state_named(before_dot(every))) {
    if (every != seen_word(ledger, *state)) {
      refuse(
          "the jobs that are {} have changed since that page was shown. If you sent it twice, "
          "the first was carried out. Go back to the batch and look again",
          label_of(*state));
    }
    ids = ledger.in_state(*state);
  }
  for (const std::string& word : request.texts("job")) {
    const uint64_t id = number_in_request(before_dot(word));
    if (id >= ledger.size()) refuse("there is no such job");
    const Status status = ledger.at(id);
    if (word != seen_word(id, status)) {
      refuse(
          "\"{}\" has changed since that page was shown: its attempt {} is {}. If you sent it "
          "twice, the first was carried out. Go back to the batch and look again",
          printable(shown.batch.table.with_id(id).key), status.attempt, label_of(status.state));
    }
    ids.insert({id, id + 1});
  }
  if (ids.empty()) refuse("no job is selected");
  return ids;
}

std::optional<State> state_named(std::string_view name) {
  if (name.empty()) return std::nullopt;
  const auto found = std::find(kStateNames.begin(), kStateNames.end(), name);
  if (found == kStateNames.end()) refuse("\"{}\" is not a state", excerpt(name));
  return static_cast<State>(found - kStateNames.begin());
}

}  // namespace atmost::web
