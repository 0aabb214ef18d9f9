// Reads JSON Lines: one object a line, whose fields become columns as they first appear.
#include <algorithm>
#include <unordered_map>
#include <utility>

#include "config/input/table_reader.h"
#include "config/keys/keys.h"
#include "config/text/json_object.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class JsonLinesReader final : public TableReader {
 public:
  JsonLinesReader(TextStream& text, const Expectation& expected)
      : text_(text), has_key_(expected.has_key) {
    if (!expected.options.columns.empty()) {
      refuse("{}: JSON Lines name their own columns; remove `columns`", text.origin());
    }
    first_is_waiting_ = read_object();
    // With no rows there is no telling which columns are missing, and no job to mind.
    if (!first_is_waiting_) columns_ = expected.used;
    for (const auto& member : object_.members()) column_of(member.name);
    for (const std::string& name : expected.used) {
      if (const auto it = by_name_.find(name); it != by_name_.end()) used_.push_back(it->second);
    }
    first_width_ = columns_.size();
  }

  bool next(InputRow& row) override {
    if (!std::exchange(first_is_waiting_, false) && !read_object()) return false;
    row.line = line_;
    row.values.assign(columns_.size(), "");
    size_t likely = 0;  // most lines list their fields in one order
    for (const auto& [name, value] : object_.members()) {
      const bool as_before = likely < columns_.size() && columns_[likely] == name;
      const size_t column = as_before ? likely : column_of(name);
      if (std::exchange(seen_on_line_[column], line_) == line_) {
        text_.refuse_at(line_, "duplicate column `{}`; keep one of the two", excerpt(name));
      }
      row.values.resize(columns_.size(), "");
      row.values[column] = value;
      likely = column + 1;
    }
    for (const size_t column : used_) {
      if (seen_on_line_[column] == line_) continue;
      text_.refuse_at(line_,
                      "this row has no `{}`, which the job file uses; add it, if only as \"\"",
                      excerpt(columns_[column]));
    }
    if (!has_key_ &&
        (object_.members().size() != first_width_ || columns_.size() != first_width_)) {
      text_.refuse_at(line_,
                      "this row has other fields than the first, so the whole row cannot "
                      "serve as the key; set `key`");
    }
    return true;
  }

 private:
  bool read_object() {
    while (const auto line = text_.read_line()) {
      if (is_blank(*line)) continue;
      line_ = text_.line() - 1;
      const std::string_view json = trim(*line);
      if (object_.parse(json)) return true;
      std::string_view remedy = "correct the line";
      if (json == "{") remedy = "`jq -c .` puts each object on one line";
      if (json[0] == '[') remedy = "`jq -c '.[]'` turns an array into one object a line";
      text_.refuse_at(line_, "{}; {}", object_.problem(), remedy);
    }
    return false;
  }

  size_t column_of(std::string_view name) {
    if (name.size() > kMaxColumnNameBytes || is_blank(name)) {
      text_.refuse_at(line_, "a field's name must have 1 to {} bytes", kMaxColumnNameBytes);
    }
    const auto [it, fresh] = by_name_.try_emplace(fold_column(name), columns_.size());
    if (!fresh) return it->second;
    name_bytes_ += name.size();
    if (columns_.size() == kMaxColumns || name_bytes_ > kMaxRowBytes) {
      text_.refuse_at(line_, "the rows have more field names than the limit of {}, or of {} MiB",
                      kMaxColumns, kMaxRowBytes >> 20);
    }
    columns_.emplace_back(trim(name));
    seen_on_line_.push_back(0);
    return it->second;
  }

  TextStream& text_;
  bool has_key_;
  JsonObject object_;
  uint64_t line_ = 0;
  bool first_is_waiting_ = false;  // it was read on opening, for its columns
  size_t first_width_ = 0;
  size_t name_bytes_ = 0;
  std::unordered_map<std::string, size_t> by_name_;  // folded
  std::vector<uint64_t> seen_on_line_;               // for each column
  std::vector<size_t> used_;
};

}  // namespace

std::unique_ptr<TableReader> open_json_lines(TextStream& text, const Expectation& expected) {
  return std::make_unique<JsonLinesReader>(text, expected);
}

}  // namespace atmost
