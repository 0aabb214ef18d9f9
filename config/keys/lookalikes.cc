#include "config/keys/lookalikes.h"

#include <algorithm>
#include <bit>

namespace atmost {
namespace {

constexpr size_t kMostPrefixes = 4096;

uint64_t extend_prefix(uint64_t prefix, ValueIndex::Id id) {
  return (std::rotl(prefix, 23) ^ id) * 0x9e3779b97f4a7c15;
}

}  // namespace

// Prefixes start from the number of columns, so keys of different widths never meet.
void Lookalikes::add(Values key, uint64_t number) {
  if (columns_.size() < key.size()) columns_.resize(key.size());
  uint64_t prefix = key.size();
  for (size_t i = 0; i < key.size(); ++i) {
    prefix = extend_prefix(prefix, columns_[i].add(key[i]));
    prefixes_.emplace_back(prefix, number);
  }
}

void Lookalikes::seal() {
  for (ValueIndex& column : columns_) column.seal();
  std::sort(prefixes_.begin(), prefixes_.end());
}

std::optional<uint64_t> Lookalikes::find(Values key) const {
  if (key.empty() || key.size() > columns_.size()) return std::nullopt;
  std::vector<std::pair<uint64_t, uint64_t>> alive = {{key.size(), UINT64_MAX}};
  for (size_t i = 0; i < key.size(); ++i) {
    std::vector<std::pair<uint64_t, uint64_t>> longer;
    for (const ValueIndex::Id id : columns_[i].find(key[i])) {
      for (const auto& [prefix, number] : alive) {
        const std::pair<uint64_t, uint64_t> wanted(extend_prefix(prefix, id), 0);
        const auto found = std::lower_bound(prefixes_.begin(), prefixes_.end(), wanted);
        if (found != prefixes_.end() && found->first == wanted.first) longer.push_back(*found);
      }
      if (longer.size() >= kMostPrefixes) break;
    }
    if (longer.empty()) return std::nullopt;
    alive = std::move(longer);
  }
  return alive[0].second;
}

}  // namespace atmost
