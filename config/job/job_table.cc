#include "config/job/job_table.h"

#include <unordered_map>

#include "common/error.h"
#include "config/job/key_template.h"
#include "config/keys/keys.h"

namespace atmost {

JobTable::JobTable(File file) : reader_(std::move(file)), spec_(parse_spec(info().spec)) {}

JobTable JobTable::open(const std::string& path) {
  std::optional<File> file = File::open_if_present(path, O_RDONLY);
  if (!file) fail_damaged(path);
  return JobTable(std::move(*file));
}

const Row& JobTable::at(uint64_t position) {
  if (!info().counted) return reader_.at(position);
  key_ = counted_key(spec_.key, position + 1);
  value_ = number_ = std::to_string(position + 1);
  row_ = {.id = position, .key = key_, .values = {&value_, 1}};
  return row_;
}

RangeSet JobTable::positions_of(const RangeSet& ids) {
  if (info().ids_are_positions || ids.empty()) return ids;
  std::vector<bool> wanted(size());
  for (const Range range : ids)
    std::fill(wanted.begin() + range.begin, wanted.begin() + range.end, true);
  RangeSet positions;
  for (uint64_t position = 0; position < size(); ++position) {
    if (wanted.at(at(position).id)) positions.insert({position, position + 1});
  }
  return positions;
}

RangeSet JobTable::ids_at(const RangeSet& positions) {
  if (info().ids_are_positions) return positions;
  RangeSet ids;
  for (const Range range : positions) {
    for (uint64_t position = range.begin; position < range.end; ++position) {
      const uint64_t id = at(position).id;
      ids.insert({id, id + 1});
    }
  }
  return ids;
}

std::vector<std::optional<uint64_t>> JobTable::find_keys(const std::vector<std::string>& keys) {
  std::unordered_map<std::string_view, std::optional<uint64_t>> found;
  std::vector<std::string> normal;
  normal.reserve(keys.size());
  for (const std::string& key : keys) found[normal.emplace_back(normalize_key(key))];

  if (info().counted) {
    for (auto& [key, position] : found) {
      const uint64_t n = counted_row(spec_.key, key).value_or(0);
      if (n >= 1 && n <= size()) position = n - 1;
    }
  }
  size_t left = info().counted ? 0 : found.size();
  for (uint64_t position = 0; position < size() && left > 0; ++position) {
    const auto wanted = found.find(at(position).key);
    if (wanted == found.end()) continue;
    wanted->second = position;
    --left;
  }
  std::vector<std::optional<uint64_t>> positions;
  positions.reserve(normal.size());
  for (const std::string& key : normal) positions.push_back(found[key]);
  return positions;
}

}  // namespace atmost
