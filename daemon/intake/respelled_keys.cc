#include "daemon/intake/respelled_keys.h"

#include <algorithm>
#include <vector>

#include "config/text/unicode.h"
#include "daemon/intake/key_values.h"

namespace atmost {
namespace {

// Their order and case do not count.
uint64_t hash_of_letters_and_digits(std::string_view key) {
  uint64_t hash = 0;
  for (const char c : key) {
    if (!is_letter(c) && (!is_digit(c) || c == '0')) continue;
    const uint64_t spread = static_cast<uint64_t>(c | 0x20) * 0x9e3779b97f4a7c15;
    hash += spread * (spread >> 29);
  }
  return hash;
}

}  // namespace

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
  return search(ids, [](std::string_view) { return true; });
}

std::optional<RespelledKeys::Pair> RespelledKeys::glance_among(const RangeSet& ids) {
  constexpr uint64_t kManyJobs = 20'000;
  if (ids.size() <= kManyJobs) return first_among(ids);
  std::vector<uint64_t> hashes;
  merge_.for_new_rows([&](const Row& row) {
    hashes.push_back(hash_of_letters_and_digits(row.key));
    return true;
  });
  std::sort(hashes.begin(), hashes.end());
  return search(ids, [&](std::string_view key) {
    return std::binary_search(hashes.begin(), hashes.end(), hash_of_letters_and_digits(key));
  });
}

std::optional<RespelledKeys::Pair> RespelledKeys::search(
    const RangeSet& ids, const std::function<bool(std::string_view)>& worth_a_look) {
  if (ids.empty()) return std::nullopt;
  JobTable& old = *merge_.old();
  KeyValues values(old);
  for (uint64_t position = 0; position < old.size(); ++position) {
    const Row& old_row = old.at(position);
    if (!ids.contains(old_row.id) || !worth_a_look(old_row.key)) continue;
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
