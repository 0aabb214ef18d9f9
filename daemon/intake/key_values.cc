#include "daemon/intake/key_values.h"

#include <algorithm>

#include "config/keys/keys.h"

namespace atmost {

KeyValues::KeyValues(const JobTable& table)
    : table_(table), key_(Template::parse(table.spec().key, "`key`: ")) {}

std::span<const std::string_view> KeyValues::of(const Row& row) {
  values_.clear();
  for (const size_t place : places_in(row)) values_.push_back(row.values[place]);
  // A pruned row has nothing left but its key.
  if (values_.empty()) split(row.key);
  return values_;
}

// Empty if the row lacks one of them.
const std::vector<size_t>& KeyValues::places_in(const Row& row) {
  const auto [entry, fresh] = places_by_schema_.try_emplace(row.schema);
  std::vector<size_t>& places = entry->second;
  if (!fresh) return places;
  std::map<std::string, size_t> by_name;
  const std::vector<std::string>& columns = table_.columns(row);
  for (size_t i = 0; i < columns.size(); ++i) by_name.emplace(fold_column(columns[i]), i);
  if (key_.placeholders().empty()) {
    for (const auto& [name, place] : by_name) places.push_back(place);
  }
  for (const auto& placeholder : key_.placeholders()) {
    const auto found = by_name.find(fold_column(placeholder.name));
    if (found == by_name.end()) return places = {};
    places.push_back(found->second);
  }
  return places;
}

// Each value is taken to end where the template's next text first appears.
void KeyValues::split(std::string_view key) {
  const auto& placeholders = key_.placeholders();
  if (placeholders.empty()) {
    const bool whole = whole_row_.split(key, true) == CsvSplitter::Result::kRecord;
    values_ = whole ? whole_row_.fields() : std::vector{key};
    return;
  }
  if (key.starts_with(placeholders[0].before)) key.remove_prefix(placeholders[0].before.size());
  if (key.ends_with(key_.tail())) key.remove_suffix(key_.tail().size());
  for (size_t i = 1; i < placeholders.size(); ++i) {
    const std::string& between = placeholders[i].before;
    values_.push_back(key.substr(0, key.find(between)));
    key.remove_prefix(std::min(key.size(), values_.back().size() + between.size()));
  }
  values_.push_back(key);
}

}  // namespace atmost
