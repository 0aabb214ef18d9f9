#include "config/input/stray_quotes.h"

#include <algorithm>
#include <utility>

#include "config/text/unicode.h"

namespace atmost {
namespace {

std::vector<std::string_view> pieces_between(std::string_view text, std::string_view marks) {
  std::vector<std::string_view> pieces;
  for (size_t at = 0; at <= text.size();) {
    const size_t end = std::min(text.find_first_of(marks, at), text.size());
    pieces.push_back(text.substr(at, end - at));
    at = end + 1;
  }
  return pieces;
}

// Each of its quotes is a cell by itself, whatever the lines between them hold.
bool is_between_ditto_marks(Cells record, size_t field, char delimiter) {
  const std::string_view value = record[field];
  const size_t begin = value.find_first_not_of(' ');
  const size_t last_line = value.find_last_of("\r\n") + 1;
  const size_t end = value.find_last_not_of(' ');
  if (field == 0) return value[begin] == delimiter && end + 1 == last_line;
  return (value[begin] == delimiter || value[begin] == '\r' || value[begin] == '\n') &&
         value[end] == delimiter &&
         std::cmp_equal(std::count(value.begin() + last_line, value.end(), delimiter), field) &&
         same_kind(value.substr(last_line, value.find(delimiter, last_line) - last_line),
                   record[0]);
}

bool hides_rows(Cells record, size_t field, char delimiter) {
  const std::vector<std::string_view> lines = pieces_between(record[field], "\r\n");
  if (lines.size() < 2) return false;
  if (is_between_ditto_marks(record, field, delimiter)) return true;
  bool lone_quote = false;
  bool alike = true;
  bool filled = false;
  for (size_t n = 0; n < lines.size(); ++n) {
    const bool first = n == 0;
    const bool last = n + 1 == lines.size();
    if (!first && !last && is_blank(lines[n])) continue;
    const std::vector<std::string_view> cells = pieces_between(lines[n], {&delimiter, 1});
    // The first line goes on from the opening quote, and the last leads up to the closing one.
    const size_t begin = first ? field : 0;
    if (begin + cells.size() != (last ? field + 1 : record.size())) return false;
    // A quote that opens the first column or closes the last is alone only by a line break.
    if ((first || last) && cells.size() > 1 && is_blank(cells[field - begin])) lone_quote = true;
    for (size_t i = 0; i < cells.size(); ++i) {
      const std::string_view own = record[begin + i];
      // In prose a space follows a comma.
      if (i > 0 && cells[i].starts_with(' ') && !own.starts_with(' ')) alike = false;
      if (begin + i == field) continue;
      alike = alike && same_kind(cells[i], own);
      filled = filled || !is_blank(cells[i]);
    }
  }
  return filled && (alike || lone_quote);
}

}  // namespace

bool may_be_several_rows(Cells record, char delimiter) {
  for (size_t field = 0; field < record.size(); ++field) {
    if (hides_rows(record, field, delimiter)) return true;
  }
  return false;
}

}  // namespace atmost
