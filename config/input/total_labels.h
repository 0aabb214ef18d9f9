// The words with which people label a total.
#pragma once

#include <span>
#include <string_view>

namespace atmost {

enum class TotalLabel {
  kNone,
  kAmongWords,  // "Total for Ann", but also "Total Wine Ltd"
  kAlone        // "Grand total:", "Summe (EUR)"
};

TotalLabel total_label_in(std::string_view cell);

// Whether the first cell that is filled is such a label, alone. Quick enough for every row.
bool starts_with_total_label(std::span<const std::string_view> cells);

}  // namespace atmost
