// What the values of each column have in common, learnt from the first rows of a table. A header, a
// total, a footer or a shifted row gives itself away by breaking these habits, in any language.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace atmost {

using Cells = std::span<const std::string_view>;

// Roughly what a cell is worth, for recognising a sum and for nothing else. It has two readings,
// because 1,234 may or may not have decimals.
using Amount = std::array<double, 2>;

// Takes any decimal mark, grouping, sign and currency.
std::optional<Amount> read_amount(std::string_view cell);

// A number, a date, an address or a URL: what a row holds and a header does not.
bool looks_like_value(std::string_view cell);

// Whether two cells could stand in one column: both numbers, both addresses, both words.
bool same_kind(std::string_view a, std::string_view b);

class ColumnHabits {
 public:
  enum Trait { kFilled, kAmount, kValue, kDigit, kLetter, kAtSign, kSpace, kTraits };
  static constexpr uint32_t kLearntRows = 1000;

  explicit ColumnHabits(size_t width = 0) : columns_(width) {}

  void learn(Cells cells) {
    if (rows_ < kLearntRows) count(cells, 1);
  }
  // As if a row that was learnt had not been there.
  ColumnHabits without(Cells cells) const;

  uint32_t rows() const { return rows_; }
  // These two are about the cells that are filled.
  bool always(size_t column, Trait trait) const;
  bool never(size_t column, Trait trait) const { return columns_[column].counts[trait] == 0; }
  bool mostly(size_t column, Trait trait) const {
    return 2 * columns_[column].counts[trait] > rows_;
  }

  // The cell is filled, but lacks what all the others have: a digit, an @, a numeric value.
  bool unlike(size_t column, std::string_view cell) const;
  // It is unlike them, or several words where the others are one.
  bool is_remark(size_t column, std::string_view cell) const;
  // It is an address or a code, such as A-17, made like the others. `digits_too` admits 17.
  bool is_identifier(size_t column, std::string_view cell, bool digits_too) const;

 private:
  struct Column {
    std::array<uint32_t, kTraits> counts{};
    size_t shortest = SIZE_MAX;
    size_t longest = 0;
  };

  void count(Cells cells, int step);

  std::vector<Column> columns_;
  uint32_t rows_ = 0;
};

}  // namespace atmost
