#include "config/input/key_maker.h"

#include <algorithm>
#include <map>

#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {

KeyMaker::KeyMaker(std::optional<Template> bound, const std::vector<std::string>& columns)
    : template_(std::move(bound)) {
  std::map<std::string, size_t> by_name;
  for (size_t i = 0; i < columns.size(); ++i) by_name.emplace(fold_column(columns[i]), i);
  for (const auto& [name, index] : by_name) order_.push_back(index);
  if (template_ && template_->placeholders().size() == 1 && template_->tail().empty() &&
      template_->placeholders()[0].before.empty()) {
    only_column_ = template_->placeholders()[0].column;
  }
}

std::string_view KeyMaker::make(std::span<const std::string_view> values) {
  if (only_column_) {
    const std::string_view value = trim(values[*only_column_]);
    if (ascii_prefix(value) == value.size()) return value;
  }
  key_.clear();
  if (!(template_ ? append_template(values) : append_whole_row(values))) return "";
  if (key_.size() <= kMaxKeyBytes) compose(key_);
  return trim(key_);
}

// One line of CSV, so that different rows cannot join into one key.
bool KeyMaker::append_whole_row(std::span<const std::string_view> values) {
  bool filled = false;
  for (const size_t index : order_) {
    const std::string_view value = trim(values[index]);
    filled = filled || !value.empty();
    if (index != order_[0]) key_ += ',';
    const auto special = [](char c) { return c == ',' || c == '"'; };
    if (order_.size() == 1 || std::none_of(value.begin(), value.end(), special)) {
      key_ += value;
      continue;
    }
    key_ += '"';
    for (const char c : value) key_.append(c == '"' ? 2 : 1, c);
    key_ += '"';
  }
  return filled;
}

// Each value is trimmed, so that a stray space in a cell does not make a new job.
bool KeyMaker::append_template(std::span<const std::string_view> values) {
  bool filled = false;
  for (const auto& placeholder : template_->placeholders()) {
    const std::string_view value = trim(values[placeholder.column]);
    filled = filled || !value.empty();
    key_ += placeholder.before;
    key_ += value;
    if (filled && key_.size() > 2 * kMaxKeyBytes) return true;
  }
  key_ += template_->tail();
  return filled;
}

}  // namespace atmost
