#include "daemon/intake/respelled_keys.h"

#include "daemon/intake/key_values.h"

namespace atmost {

const Lookalikes& RespelledKeys::new_keys(bool whole) {
  std::optional<Lookalikes>& keys = whole ? whole_ : by_column_;
  if (keys) return *keys;
  keys.emplace();
  KeyValues values(merge_.input());
  uint64_t number = 0;
  merge_.for_new_rows([&](const Row& row) {
    keys->add(whole ? Lookalikes::Values(&row.key, 1) : values.of(row), number++);
    return true;
  });
  keys->seal();
  return *keys;
}

std::optional<RespelledKeys::Pair> RespelledKeys::first_among(const RangeSet& ids) {
  if (ids.empty()) return std::nullopt;
  JobTable& old = *merge_.old();
  KeyValues values(old);
  for (uint64_t position = 0; position < old.size(); ++position) {
    const Row& old_row = old.at(position);
    if (!ids.contains(old_row.id)) continue;
    std::optional<uint64_t> number = new_keys(false).find(values.of(old_row));
    // The columns of a pruned row are a guess.
    if (!number && old_row.values.empty()) number = new_keys(true).find({&old_row.key, 1});
    if (!number) continue;
    Pair pair{.old_key = std::string(old_row.key)};
    merge_.for_new_rows([&](const Row& row) {
      pair.line = row.id;
      pair.new_key = row.key;
      return (*number)-- != 0;
    });
    return pair;
  }
  return std::nullopt;
}

}  // namespace atmost
