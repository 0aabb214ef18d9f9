// The text that a job gets for a cell. It follows from the cell's value, and as little as can be
// from how the sheet shows it, so that a new format or another language changes no key.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace atmost {

struct NumberFormat {
  enum class Kind : uint8_t { kNumber, kDate, kTimeOfDay, kDuration };

  Kind kind = Kind::kNumber;
  uint8_t least_digits = 0;  // before the decimal point: 5 for the format 00000

  static NumberFormat of_code(std::string_view code);
  static NumberFormat built_in(uint32_t id);
};

enum class DateSystem { k1900, k1904 };

enum class NumberText { kWritten, kLostDigits, kNoNumber, kNoDate };

// A number in plain digits, to 15 significant places; a date or time as ISO 8601. kLostDigits is
// for a whole number that had more.
NumberText append_number(std::string_view stored, NumberFormat format, DateSystem dates,
                         std::string& out);

// For a date that is stored as ISO 8601 already, in the spelling that the others get.
std::string_view shortest_iso_date(std::string_view stored);

// Undoes escapes such as _x000D_ in `text`, from `start` on. That of NUL, which no value can hold,
// stays.
void unescape_cell_text(std::string& text, size_t start);

}  // namespace atmost
