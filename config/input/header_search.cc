#include "config/input/header_search.h"

#include <algorithm>

#include "config/keys/keys.h"
#include "config/text/limits.h"

namespace atmost {

size_t count_named(Cells cells, const Expectation& expected) {
  if (!expected.options.columns.empty()) return 0;
  std::vector<std::string> folded;
  for (const std::string_view cell : cells) {
    if (cell.size() <= kMaxColumnNameBytes) folded.push_back(fold_column(cell));
  }
  std::sort(folded.begin(), folded.end());
  return std::count_if(expected.used.begin(), expected.used.end(), [&](const auto& name) {
    return std::binary_search(folded.begin(), folded.end(), name);
  });
}

size_t find_header(std::span<const SampledRow> rows, const Expectation& expected) {
  if (expected.options.skip_rows || !expected.options.columns.empty()) return 0;
  size_t header = 0;
  for (size_t i = 1; i < std::min(rows.size(), kMostTitles + 1); ++i) {
    const SampledRow& best = rows[header];
    // On a tie, a title such as "Invoice" gives way to a header that has that column and more.
    const bool fuller = rows[i].named == best.named && best.filled == 1 && rows[i].filled > 1;
    if (rows[i].named > best.named || fuller) header = i;
  }
  return header;
}

bool titles_are_clear(std::span<const SampledRow> rows, size_t header) {
  if (header == 0) return true;
  const SampledRow& head = rows[header];
  const bool confirmed = head.named > 0 && head.filled > 1;
  const auto titles = rows.first(header);
  return std::all_of(titles.begin(), titles.end(), [&](const SampledRow& title) {
    const bool padded = title.width == head.width && head.filled > 2;
    if (title.filled == 1) return confirmed || padded || head.after_blank;
    return confirmed && head.after_blank && title.width < head.width;
  });
}

}  // namespace atmost
