// Exact decimal numbers, as people and spreadsheets write them. Never floating point: a sum of
// payments must be right to the cent.
#pragma once

#include <compare>
#include <string>
#include <string_view>

namespace atmost {

inline constexpr size_t kMaxDecimalDigits = 100;

struct Decimal {
  bool negative = false;  // never for zero
  std::string whole;      // digits, without leading zeros, so none below 1
  std::string fraction;   // digits, as many as were written

  // As "-1234.50".
  std::string text() const;
  // By value: 1.5 equals 1.50.
  std::weak_ordering operator<=>(const Decimal& other) const;
  bool operator==(const Decimal& other) const { return std::is_eq(*this <=> other); }
};

// Which mark stands before the decimals.
enum class DecimalMark {
  kUnknown,       // either, so 1,234 and 1.234 can each be read in two ways
  kPointIfAlone,  // either, but the point in 1.234 is one
  kPoint,
  kComma
};

enum class NumberReading { kNumber, kNotANumber, kTwoWays };

// Takes a sign, a decimal mark, and thousands set apart by the other mark, an apostrophe or a
// space. `number` means something only after kNumber.
NumberReading read_decimal(std::string_view text, DecimalMark mark, Decimal& number);

}  // namespace atmost
