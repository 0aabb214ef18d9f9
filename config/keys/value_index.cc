#include "config/keys/value_index.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace atmost {
namespace {

constexpr size_t kMostAlike = 1024;

uint64_t form_hash(std::string_view text) { return std::hash<std::string_view>()(text); }

uint64_t with_fidelity(uint64_t hash, Fidelity fidelity) {
  return hash << 2 | static_cast<uint64_t>(fidelity);
}

}  // namespace

ValueIndex::Id ValueIndex::add(std::string_view value) {
  const Id id = form_hash(value) | 1;
  if (std::exchange(recent_[id / 2 % recent_.size()], id) == id) return id;
  const ValueForms forms = forms_of_value(value);
  for (const auto& [text, fidelity] : forms.spellings) {
    spelled_.push_back({with_fidelity(form_hash(text), fidelity), id});
  }
  for (const KeyForm& form : forms.with_long_numbers) {
    uint64_t around = form_hash(form.skeleton);
    for (const LongNumber& number : form.long_numbers) {
      long_numbers_.push_back({around++, id, number.value});
      if (number.kept_digits == 0) continue;
      rounded_by_kept_digits_[number.kept_digits].push_back(
          {long_numbers_.back(), number.least, number.most});
    }
  }
  return id;
}

void ValueIndex::seal() {
  std::sort(spelled_.begin(), spelled_.end());
  spelled_.erase(std::unique(spelled_.begin(), spelled_.end()), spelled_.end());
  std::sort(long_numbers_.begin(), long_numbers_.end());
  for (auto& [kept_digits, ranges] : rounded_by_kept_digits_)
    std::sort(ranges.begin(), ranges.end());
}

std::vector<ValueIndex::Id> ValueIndex::find(std::string_view value) const {
  std::vector<Id> ids;
  const ValueForms forms = forms_of_value(value);
  for (const auto& [text, own] : forms.spellings) {
    const uint64_t hash = form_hash(text);
    auto at = spelled_.begin();
    for (const Fidelity other : {Fidelity::kFaithful, Fidelity::kLossy, Fidelity::kGuessed}) {
      if (other == own && own != Fidelity::kFaithful) continue;
      const Spelled wanted{with_fidelity(hash, other), 0};
      if (at != spelled_.end() && *at < wanted) at = std::lower_bound(at, spelled_.end(), wanted);
      for (size_t n = 0; at != spelled_.end() && at->hash == wanted.hash && n < kMostAlike;
           ++at, ++n) {
        ids.push_back(at->id);
      }
    }
  }
  for (const KeyForm& form : forms.with_long_numbers) {
    uint64_t around = form_hash(form.skeleton);
    for (const LongNumber& number : form.long_numbers) find_long_number(around++, number, ids);
  }
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

void ValueIndex::find_long_number(uint64_t around, const LongNumber& number,
                                  std::vector<Id>& ids) const {
  if (number.kept_digits != 0) {
    const Numbered most{around, 0, number.most};
    auto at = std::lower_bound(long_numbers_.begin(), long_numbers_.end(),
                               Numbered{around, 0, number.least});
    for (size_t n = 0; at != long_numbers_.end() && !(most < *at) && n < kMostAlike; ++at, ++n) {
      ids.push_back(at->id);
    }
  }
  for (const auto& [kept_digits, ranges] : rounded_by_kept_digits_) {
    const auto above =
        std::lower_bound(ranges.begin(), ranges.end(), Numbered{around, 0, number.value});
    for (auto at = above == ranges.begin() ? above : above - 1; at != ranges.end() && at <= above;
         ++at) {
      if (at->around == around && at->least <= number.value && number.value <= at->most) {
        ids.push_back(at->id);
      }
    }
  }
}

}  // namespace atmost
