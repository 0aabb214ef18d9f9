#include "daemon/intake/key_index.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <future>

#include "common/error.h"
#include "common/record/checksum.h"
#include "common/text.h"

namespace atmost {

KeyIndex::Entry KeyIndex::Entry::of(std::string_view key, uint64_t position) {
  const XXH128_hash_t hash = XXH3_128bits(key.data(), key.size());
  return {hash.high64, static_cast<uint32_t>(hash.low64), static_cast<uint32_t>(position)};
}

// The lower hashes fill the front and the higher ones the back, so two threads can sort them.
void KeyIndex::read_and_sort(JobTable& input) {
  constexpr uint64_t kWorthAThread = 50'000;
  entries_.resize(input.size());
  auto front = entries_.begin();
  auto back = entries_.end();
  for (uint64_t position = 0; position < input.size(); ++position) {
    const Entry entry = Entry::of(input.at(position).key, position);
    const auto upper = static_cast<int>(entry.high >> 63);
    *front = back[-1] = entry;
    front += 1 - upper;
    back -= upper;
  }
  // No branch on a hash can be predicted. Without them, this takes half the time of a radix sort.
  const auto sort = [](auto begin, auto end) {
    boost::sort::pdqsort_branchless(begin, end, [](const Entry& a, const Entry& b) {
      return a.high == b.high ? a < b : a.high < b.high;
    });
  };
  const auto launch = input.size() < kWorthAThread ? std::launch::deferred
                                                   : std::launch::async | std::launch::deferred;
  std::future<void> upper_half = std::async(launch, sort, back, entries_.end());
  sort(entries_.begin(), front);
  upper_half.get();
}

KeyIndex::KeyIndex(JobTable& input, const std::string& origin) {
  if (input.size() > kMaxRows) {
    refuse("{}: more than {} rows cannot be matched by key; split the input, or use a new name",
           printable(origin), kMaxRows);
  }
  read_and_sort(input);
  skipped_.resize(input.size());
  std::optional<std::pair<uint32_t, uint32_t>> first_duplicate;  // the later row, and the earlier
  for (size_t i = 1; i < entries_.size(); ++i) {
    if (!entries_[i].same_key(entries_[i - 1])) continue;
    skipped_[entries_[i].position] = true;
    const std::pair rows(entries_[i].position, entries_[i - 1].position);
    first_duplicate = std::min(first_duplicate.value_or(rows), rows);
  }
  if (!first_duplicate || input.spec().duplicates == Duplicates::kSkip) return;
  const uint64_t earlier_line = input.at(first_duplicate->second).id;
  const Row& row = input.at(first_duplicate->first);
  refuse(
      "{}:{}: duplicate key \"{}\", on line {} and line {}. Remove one of the rows, set `key` "
      "so that it tells them apart, or set duplicates = \"skip\" to run only the first",
      printable(origin), row.id, printable(row.key), earlier_line, row.id);
}

std::optional<uint32_t> KeyIndex::find(std::string_view key) const {
  if (entries_.empty()) return std::nullopt;
  const Entry wanted = Entry::of(key, 0);
  // Hashes are spread evenly, so the place can be guessed to within a few cache lines.
  const size_t guess = (wanted.high >> 32) * entries_.size() >> 32;
  size_t low = guess;
  size_t high = guess;
  for (size_t step = 64; low > 0 && !(entries_[low] < wanted); step *= 4)
    low -= std::min(low, step);
  for (size_t step = 64; high < entries_.size() && entries_[high] < wanted; step *= 4) high += step;
  const auto found = std::lower_bound(entries_.begin() + low,
                                      entries_.begin() + std::min(high, entries_.size()), wanted);
  if (found == entries_.end() || !found->same_key(wanted)) return std::nullopt;
  return found->position;
}

}  // namespace atmost
