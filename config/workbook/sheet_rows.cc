#include "config/workbook/sheet_rows.h"

#include <charconv>

#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr size_t kLongestSum = 64;

// SUM(B2:B9) in column B, or a table's SUBTOTAL(109,Pay[Amount]) below other numbers.
bool sums_own_column(std::string formula, size_t column, bool below_numbers) {
  if (!formula.starts_with("SU")) return false;
  const bool subtotal = formula.starts_with("SUBTOTAL(9,") || formula.starts_with("SUBTOTAL(109,");
  if (subtotal && formula.ends_with("])") && !formula.ends_with("]])")) return below_numbers;
  std::erase_if(formula, [](char c) { return is_digit(c) || c == '$'; });
  std::string letters = cell_name(column, 1);
  letters.pop_back();
  return formula == fmt::format("{0}{1}:{1})", subtotal ? "SUBTOTAL(," : "SUM(", letters);
}

bool is_blank_row(const SheetRow& row) {
  if (!row.flawed.empty()) return false;
  for (size_t i = 0, begin = 0; i < row.ends.size(); begin = row.ends[i++]) {
    if (!is_blank(std::string_view(row.text).substr(begin, row.ends[i] - begin))) return false;
  }
  return true;
}

}  // namespace

void SheetRow::view_cells(std::vector<std::string_view>& cells) const {
  cells.resize(ends.size());
  for (size_t i = 0, begin = 0; i < ends.size(); begin = ends[i++]) {
    cells[i] = std::string_view(text).substr(begin, ends[i] - begin);
  }
}

std::string cell_name(size_t column, uint64_t row) {
  std::string letters;
  for (++column; column > 0; column = (column - 1) / 26) {
    letters.insert(letters.begin(), static_cast<char>('A' + (column - 1) % 26));
  }
  return letters + std::to_string(row);
}

SheetRows::SheetRows(const Workbook& book, const Workbook::Sheet& sheet)
    : XmlPart(*book.package, sheet.part, kMaxSheetBytes), book_(book) {}

void SheetRows::open(std::string_view name, XmlAttributes attributes) {
  if (in_cell_) {
    if (name == "rPh") in_guide_ = true;
    in_formula_ = name == "f";
    has_formula_ = has_formula_ || in_formula_;
    in_value_ = name == "v" || (name == "t" && !in_guide_);
    // An inline text outranks a value that stands beside it.
    if (name == "is") stored_.clear();
    has_value_ = has_value_ || in_value_;
  } else if (in_row_) {
    if (name == "c") open_cell(attributes);
  } else if (name == "row") {
    open_row(attributes);
  }
}

void SheetRows::text(std::string_view piece) {
  if (in_value_ && stored_.size() <= kMaxRowBytes) stored_ += piece;
  if (in_formula_ && formula_.size() < kLongestSum) formula_ += piece.substr(0, kLongestSum);
}

void SheetRows::close(std::string_view name) {
  if (in_cell_) {
    in_value_ = in_formula_ = false;
    if (name == "rPh") in_guide_ = false;
    if (name == "c") close_cell();
  } else if (in_row_ && name == "row") {
    in_row_ = false;
    // One shared text in every cell would make a small file endless.
    if ((text_bytes_ += row_.text.size() + row_.ends.size()) > kMaxSheetBytes) {
      refuse("{}:{}: the sheet's text is past the limit of {} GiB; split it", origin(), row_.number,
             kMaxSheetBytes >> 30);
    }
    if (!is_blank_row(row_)) pause();
  }
}

void SheetRows::open_row(XmlAttributes attributes) {
  const uint64_t number = attributes.number("r").value_or(row_.number + 1);
  if (number <= row_.number) refuse_damaged(fmt::format("row {} is out of order", number));
  row_.number = number;
  const std::string_view height = attributes.text("ht");
  row_.hidden = attributes.flag("hidden") ||
                (!height.empty() && height.find_first_not_of("0.") == height.npos);
  row_.text.clear();
  row_.ends.clear();
  row_.flawed.clear();
  row_.sums.clear();
  next_column_ = 0;
  in_row_ = true;
}

void SheetRows::open_cell(XmlAttributes attributes) {
  size_t column = 0;  // from 1
  for (const char c : attributes.text("r").substr(0, 4)) {
    if (is_letter(c)) column = 26 * column + (c & 0x1f);
  }
  if (column == 0) column = next_column_ + 1;
  if (column <= next_column_ || column > kMaxColumns) {
    refuse_damaged(fmt::format("cell {} is out of order", cell_name(column - 1, row_.number)));
  }
  next_column_ = column;

  const std::string_view type = attributes.text("t");
  type_ = type.empty() || type == "n" ? Type::kNumber
          : type == "s"               ? Type::kShared
          : type == "b"               ? Type::kBoolean
          : type == "e"               ? Type::kError
          : type == "d"               ? Type::kDate
                                      : Type::kText;
  if (type_ == Type::kNumber) {
    const uint32_t style = attributes.number("s").value_or(0);
    format_ = style < book_.formats.size() ? book_.formats[style] : NumberFormat{};
  }
  stored_.clear();
  formula_.clear();
  in_cell_ = true;
  has_formula_ = has_value_ = in_guide_ = false;
}

void SheetRows::close_cell() {
  in_cell_ = false;
  const bool absent = type_ == Type::kText ? !has_value_ : trim(stored_).empty();
  if (has_formula_ && (absent || (book_.uncalculated && stored_ == "0"))) {
    add_flaw(SheetRow::Flaw::kNoValue);
    return;
  }
  if (absent) return;
  const size_t column = next_column_ - 1;
  if (has_formula_ && sums_own_column(formula_, column, has_numbers_[column]))
    row_.sums.push_back(column);
  if (type_ == Type::kNumber && (!has_formula_ || !formula_.starts_with("SUBTOTAL(")))
    has_numbers_[column] = true;
  const size_t begin = row_.text.size();
  append_value();
  if (row_.text.size() > kMaxRowBytes || stored_.size() > kMaxRowBytes) {
    refuse("{}:{}: this row is longer than the limit of {} MiB", origin(), row_.number,
           kMaxRowBytes >> 20);
  }
  if (row_.text.size() == begin) return;
  row_.ends.resize(next_column_ - 1, static_cast<uint32_t>(begin));
  row_.ends.push_back(static_cast<uint32_t>(row_.text.size()));
}

void SheetRows::append_value() {
  const std::string_view stored = trim(stored_);
  switch (type_) {
    case Type::kNumber: {
      const NumberText result = append_number(stored, format_, book_.dates, row_.text);
      if (result == NumberText::kNoNumber) refuse_cell("holds no number");
      if (result == NumberText::kLostDigits) add_flaw(SheetRow::Flaw::kLostDigits);
      if (result != NumberText::kNoDate) break;
      add_flaw(SheetRow::Flaw::kNoDate);
      row_.text += stored;
      break;
    }
    case Type::kShared: {
      size_t index = SIZE_MAX;
      const char* const end = std::from_chars(stored.begin(), stored.end(), index).ptr;
      const std::optional<std::string_view> shared = book_.shared(index);
      if (!shared || end != stored.end()) refuse_cell("refers to a text that is missing");
      row_.text += *shared;
      break;
    }
    case Type::kText:
      unescape_cell_text(stored_, 0);
      row_.text += stored_;
      break;
    case Type::kBoolean:
      row_.text += stored == "0" || stored == "false" ? "FALSE" : "TRUE";
      break;
    case Type::kError:
      add_flaw(SheetRow::Flaw::kError);
      row_.text += stored;
      break;
    case Type::kDate:
      row_.text += shortest_iso_date(stored);
      break;
  }
}

void SheetRows::refuse_cell(std::string_view why) const {
  refuse_damaged(fmt::format("cell {} {}", cell_name(next_column_ - 1, row_.number), why));
}

}  // namespace atmost
