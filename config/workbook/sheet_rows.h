// The rows of one worksheet, streamed, with each cell as text.
#pragma once

#include <bitset>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/text/limits.h"
#include "config/workbook/workbook.h"
#include "config/workbook/xml_part.h"

namespace atmost {

struct SheetRow {
  enum class Flaw { kError, kNoValue, kNoDate, kLostDigits };
  struct FlawedCell {
    size_t column = 0;
    Flaw flaw = Flaw::kError;
  };

  uint64_t number = 0;
  bool hidden = false;
  std::string text;            // of all its cells
  std::vector<uint32_t> ends;  // in that, of each cell up to the last one that is not empty
  std::vector<FlawedCell> flawed;
  std::vector<size_t> sums;  // the columns in which a formula adds up other rows

  void view_cells(std::vector<std::string_view>& cells) const;
};

// As "C5", for column 2 and row 5.
std::string cell_name(size_t column, uint64_t row);

class SheetRows final : private XmlPart {
 public:
  SheetRows(const Workbook& book, const Workbook::Sheet& sheet);

  // The next row that is not blank, which lasts until the next call; null at the end.
  const SheetRow* next() { return parse() ? &row_ : nullptr; }

 private:
  enum class Type { kNumber, kShared, kText, kBoolean, kError, kDate };

  void open(std::string_view name, XmlAttributes attributes) override;
  void text(std::string_view piece) override;
  void close(std::string_view name) override;
  void open_row(XmlAttributes attributes);
  void open_cell(XmlAttributes attributes);
  void close_cell();
  void append_value();
  void add_flaw(SheetRow::Flaw flaw) { row_.flawed.push_back({next_column_ - 1, flaw}); }
  [[noreturn]] void refuse_cell(std::string_view why) const;

  const Workbook& book_;
  SheetRow row_;
  uint64_t text_bytes_ = 0;  // of all rows
  bool in_row_ = false;
  size_t next_column_ = 0;
  std::bitset<kMaxColumns> has_numbers_;  // other than subtotals
  // The open cell.
  bool in_cell_ = false;
  bool in_value_ = false;
  bool in_guide_ = false;
  bool in_formula_ = false;
  bool has_formula_ = false;
  bool has_value_ = false;
  Type type_ = Type::kNumber;
  NumberFormat format_;
  std::string stored_;
  std::string formula_;  // its start
};

}  // namespace atmost
