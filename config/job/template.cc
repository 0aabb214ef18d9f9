#include "config/job/template.h"

#include <utility>

#include "common/error.h"
#include "config/keys/keys.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"

namespace atmost {

ColumnIndex::ColumnIndex(std::vector<std::string> names, std::string origin)
    : names_(std::move(names)), origin_(std::move(origin)) {
  for (size_t i = 0; i < names_.size(); ++i) by_folded_name_.emplace(fold_column(names_[i]), i);
}

const size_t* ColumnIndex::find(std::string_view name) const {
  const auto it = by_folded_name_.find(fold_column(name));
  return it == by_folded_name_.end() ? nullptr : &it->second;
}

Template Template::parse(std::string_view text, std::string_view where) {
  Template result;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    const bool brace = c == '{' || c == '}';
    if (!brace || (i + 1 < text.size() && text[i + 1] == c)) {
      result.tail_ += c;
      if (brace) ++i;
      continue;
    }
    const size_t close = text.find_first_of("{}", i + 1);
    if (c == '}' || close == std::string_view::npos || text[close] != '}') {
      refuse("{}a stray {} in `{}`; write {{column}} for a value, and {{{{ or }}}} for a brace",
             where, c, excerpt(text));
    }
    const std::string_view name = trim(text.substr(i + 1, close - i - 1));
    if (name.empty()) {
      refuse("{}{{}} names no column; write one, such as {{line}}, or {{{{}}}} for braces", where);
    }
    result.placeholders_.push_back({std::exchange(result.tail_, {}), std::string(name)});
    i = close;
  }
  return result;
}

Template Template::literal(std::string text) {
  Template result;
  result.tail_ = std::move(text);
  return result;
}

void Template::bind(const ColumnIndex& columns, std::string_view where) {
  for (Placeholder& placeholder : placeholders_) {
    const size_t* column = columns.find(placeholder.name);
    if (column == nullptr) {
      const bool code = placeholder.name.find_first_of("\"':$") != std::string::npos ||
                        placeholder.before.ends_with('$') || placeholder.before.ends_with('%');
      refuse("{}unknown column `{}`{}; {}", where, excerpt(placeholder.name),
             columns.origin().empty() ? "" : ", not in " + columns.origin(),
             code ? "write {{ and }} for braces that are not a placeholder"
                  : suggest_name(placeholder.name, columns.names()));
    }
    placeholder.column = *column;
  }
}

size_t Template::expanded_size(std::span<const std::string_view> values) const {
  size_t size = tail_.size();
  for (const Placeholder& placeholder : placeholders_) {
    ATMOST_CHECK(placeholder.column < values.size());
    size += placeholder.before.size() + values[placeholder.column].size();
  }
  return size;
}

void Template::append_to(std::string& out, std::span<const std::string_view> values) const {
  for (const Placeholder& placeholder : placeholders_) {
    ATMOST_CHECK(placeholder.column < values.size());
    out += placeholder.before;
    out += values[placeholder.column];
  }
  out += tail_;
}

}  // namespace atmost
