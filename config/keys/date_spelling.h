// Recognises a date inside a key, in the spellings that spreadsheets read and write.
#pragma once

#include <chrono>
#include <optional>
#include <string_view>

namespace atmost {

struct SpelledDate {
  std::chrono::year_month_day date;  // the first of the month, if no day is given
  unsigned second_of_day = 0;
  size_t length = 0;  // of its text
};

// The date that `text`, in lower case, starts with. `day_first` settles 01/02/2026.
std::optional<SpelledDate> read_date(std::string_view text, bool day_first);

}  // namespace atmost
