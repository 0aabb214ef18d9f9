// Reads JSON objects, one a line or in an array. Their fields become columns as they first appear.
#include <algorithm>
#include <unordered_map>
#include <utility>

#include "config/input/json_records.h"
#include "config/input/table_reader.h"
#include "config/keys/keys.h"
#include "config/text/json_object.h"
#include "config/text/limits.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class JsonLinesReader final : public TableReader {
 public:
  JsonLinesReader(TextStream& text, const Expectation& expected)
      : text_(text), records_(text), has_key_(expected.has_key) {
    if (!expected.options.columns.empty()) {
      refuse("{}: JSON Lines name their own columns; remove `columns`", text.origin());
    }
    first_is_waiting_ = read_object();
    // With no rows there is no telling which columns are missing, and no job to mind.
    if (!first_is_waiting_) columns_ = expected.used;
    for (const auto& member : object_.members()) column_of(member.name);
    for (const std::string& name : expected.used) {
      if (const auto it = by_name_.find(name); it != by_name_.end()) {
        used_.push_back(it->second);
      } else if (first_is_waiting_ && !may_be_misspelt(name)) {
        refuse_absent(name);
      }
    }
    first_width_ = columns_.size();
  }

  bool next(InputRow& row) override {
    if (!std::exchange(first_is_waiting_, false) && !read_object()) return false;
    row.line = records_.line();
    row.values.assign(columns_.size(), "");
    size_t likely = 0;  // most lines list their fields in one order
    for (const auto& [name, value] : object_.members()) {
      const bool as_before = likely < columns_.size() && columns_[likely] == name;
      const size_t column = as_before ? likely : column_of(name);
      if (std::exchange(seen_in_row_[column], rows_) == rows_) {
        refuse_row(fmt::format("duplicate column `{}`; keep one of the two", excerpt(name)));
      }
      row.values.resize(columns_.size(), "");
      row.values[column] = value;
      likely = column + 1;
    }
    for (const size_t column : used_) {
      if (seen_in_row_[column] != rows_) refuse_absent(columns_[column]);
    }
    if (columns_.size() != listed_width_) count_new_list();
    if (!has_key_ &&
        (object_.members().size() != first_width_ || columns_.size() != first_width_)) {
      refuse_row(
          "this row has other fields than the first, so the whole row cannot "
          "serve as the key; set `key`");
    }
    return true;
  }

 private:
  bool read_object() {
    const std::optional<std::string_view> json = records_.next();
    if (!json) return false;
    ++rows_;
    if (object_.parse(*json)) return true;
    std::string_view remedy = "correct the line";
    if (json == "{") remedy = "`jq -c .` puts each object on one line";
    if (json->starts_with('[')) remedy = "`jq -c '.[]'` turns an array into one object a line";
    refuse_row(fmt::format("{}; {}", object_.problem(), remedy));
  }

  // Then it is the job file that should be blamed, and binding its templates does that.
  bool may_be_misspelt(const std::string& name) const {
    return nearest_name(name, columns_) &&
           fold_case(text_.window()).find('"' + name + '"') == std::string::npos;
  }

  void count_new_list() {
    listed_width_ = columns_.size();
    listed_names_ += columns_.size();
    listed_bytes_ += name_bytes_;
    if (listed_names_ <= kMaxListedNames && listed_bytes_ <= kMaxListedNameBytes) return;
    refuse_row(fmt::format(
        "row after row brings a new field name, {} so far, which is past the limit; put fields "
        "whose names vary inside one nested object",
        columns_.size()));
  }

  [[noreturn]] void refuse_absent(std::string_view name) const {
    refuse_row(fmt::format("this row has no `{}`, which the job file uses; add it, if only as \"\"",
                           excerpt(name)));
  }

  // A whole array may stand on one line.
  [[noreturn]] void refuse_row(std::string_view problem) const {
    text_.refuse_at(records_.line(), "{}{}",
                    records_.is_array() ? fmt::format("item {}: ", rows_) : "", problem);
  }

  size_t column_of(std::string_view name) {
    if (name.size() > kMaxColumnNameBytes || is_blank(name)) {
      text_.refuse_at(records_.line(), "a field's name must have 1 to {} bytes",
                      kMaxColumnNameBytes);
    }
    const auto [it, fresh] = by_name_.try_emplace(fold_column(name), columns_.size());
    if (!fresh) return it->second;
    name_bytes_ += name.size();
    if (columns_.size() == kMaxColumns || name_bytes_ > kMaxRowBytes) {
      text_.refuse_at(records_.line(),
                      "the rows have more field names than the limit of {}, or of {} MiB",
                      kMaxColumns, kMaxRowBytes >> 20);
    }
    columns_.emplace_back(trim(name));
    seen_in_row_.push_back(0);
    return it->second;
  }

  TextStream& text_;
  JsonRecords records_;
  bool has_key_;
  JsonObject object_;
  uint64_t rows_ = 0;
  bool first_is_waiting_ = false;  // it was read on opening, for its columns
  size_t first_width_ = 0;
  size_t name_bytes_ = 0;
  // The rows are stored with a list of the names so far, each time that it grows.
  size_t listed_width_ = 0;
  size_t listed_names_ = 0;
  size_t listed_bytes_ = 0;
  std::unordered_map<std::string, size_t> by_name_;  // folded
  std::vector<uint64_t> seen_in_row_;                // for each column
  std::vector<size_t> used_;
};

}  // namespace

std::unique_ptr<TableReader> open_json_lines(TextStream& text, const Expectation& expected) {
  return std::make_unique<JsonLinesReader>(text, expected);
}

}  // namespace atmost
