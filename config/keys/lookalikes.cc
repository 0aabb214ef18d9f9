#include "config/keys/lookalikes.h"

#include <functional>
#include <iterator>

namespace atmost {
namespace {

uint64_t form_hash(const std::string& text) { return std::hash<std::string>()(text); }

}  // namespace

void Lookalikes::add_vanished(std::string_view key) {
  const size_t index = keys_.size();
  keys_.emplace_back(key);
  for (const KeyForm& form : key_forms(key)) {
    by_form_.emplace(form_hash(form.text), index);
    uint64_t around = form_hash(form.skeleton);
    for (const LongNumber& number : form.long_numbers) {
      const Place place(around++, number.value);
      long_numbers_.emplace(place, index);
      if (number.kept_digits == 0) continue;
      rounded_by_kept_digits_[number.kept_digits].emplace(
          place, Rounded{number.least, number.most, index});
    }
  }
}

std::optional<std::string> Lookalikes::find(std::string_view new_key) const {
  if (keys_.empty()) return std::nullopt;
  const std::vector<KeyForm> forms = key_forms(new_key);
  for (const KeyForm& form : forms) {
    const auto it = by_form_.find(form_hash(form.text));
    if (it != by_form_.end()) return keys_[it->second];
  }
  for (const KeyForm& form : forms) {
    uint64_t around = form_hash(form.skeleton);
    for (const LongNumber& number : form.long_numbers) {
      if (const auto index = find_long_number(around++, number)) return keys_[*index];
    }
  }
  return std::nullopt;
}

std::optional<size_t> Lookalikes::find_long_number(uint64_t around,
                                                   const LongNumber& number) const {
  if (number.kept_digits != 0) {
    const auto it = long_numbers_.lower_bound({around, number.least});
    if (it != long_numbers_.end() && it->first <= Place(around, number.most)) return it->second;
  }
  // The old key may be the rounded one, if someone has since repaired the file.
  for (const auto& [kept_digits, ranges] : rounded_by_kept_digits_) {
    const auto covers = [&](const auto& entry) {
      return entry.first.first == around && entry.second.least <= number.value &&
             number.value <= entry.second.most;
    };
    const auto above = ranges.lower_bound({around, number.value});
    if (above != ranges.end() && covers(*above)) return above->second.key;
    if (above != ranges.begin() && covers(*std::prev(above))) return std::prev(above)->second.key;
  }
  return std::nullopt;
}

}  // namespace atmost
