#include <algorithm>

#include "common/number_text.h"
#include "daemon/batch/column_sums.h"
#include "daemon/web/batch_sections.h"
#include "daemon/web/wording.h"

namespace atmost::web {
namespace {

// Never 0% for some, or 100% for not all.
std::string share_text(uint64_t count, uint64_t total) {
  if (count == 0) return "";
  if (count == total) return "100%";
  const double share = 100 * static_cast<double>(count) / static_cast<double>(total);
  return share < 0.1 ? "< 0.1%" : share > 99.9 ? "> 99.9%" : fmt::format("{:.1f}%", share);
}

// With as many decimals as `total`, so that a column lines up.
std::string sum_text(Decimal sum, const Decimal& total) {
  for (size_t at = sum.whole.size(); at > 3;) sum.whole.insert(at -= 3, ",");
  sum.fraction.resize(total.fraction.size(), '0');
  return sum.text();
}

std::vector<ColumnSums> sums_by_state(ShownBatch& shown) {
  std::vector<ColumnSums> sums;
  sums.reserve(kStateNames.size());
  while (sums.size() < kStateNames.size()) sums.emplace_back(shown.spec().expect);
  if (sums[0].columns().empty()) return sums;
  JobTable& table = shown.batch.table;
  std::vector<State> states(table.size());
  shown.ledger().visit(RangeSet({0, table.size()}), [&](Range ids, Status status) {
    std::fill_n(&states[ids.begin], ids.size(), status.state);
  });
  for (uint64_t position = 0; position < table.size(); ++position) {
    const Row& row = table.at(position);
    sums[static_cast<size_t>(states.at(row.id))].add(table.columns(row), row.values);
  }
  return sums;
}

}  // namespace

void add_counts(Fields& page, ShownBatch& shown, bool live) {
  const Counts& counts = shown.batch.view.counts;
  const std::vector<ColumnSums> sums = sums_by_state(shown);
  std::vector<Decimal> totals;
  Fields all;
  for (size_t i = 0; i < sums[0].columns().size(); ++i) {
    DecimalSum total;
    uint64_t unread = 0;
    for (const ColumnSums& of_state : sums) {
      total.add(of_state.columns()[i].sum.total());
      unread += of_state.columns()[i].unread;
    }
    totals.push_back(total.total());
    const std::string& name = sums[0].columns()[i].name;
    page.add("summed", Fields().text("column", name));
    all.add("sums", Fields().text("sum", sum_text(totals[i], totals[i])));
    if (unread == 0) continue;
    page.add_text("sum_notes", fmt::format("The sums of {} leave out {} with no number there.",
                                           name, counted(unread, "job")));
  }
  page.part("total", all.text("count", grouped(counts.total())));

  for (const State state : kShownStates) {
    const uint64_t count = counts[state];
    const bool always =
        state == State::kSucceeded || state == State::kFailed || state == State::kInDoubt;
    if (count == 0 && !always) continue;
    const double part = static_cast<double>(count) / static_cast<double>(counts.total());
    Fields row;
    row.text("kind", name_of(state))
        .text("label", capitalized(label_of(state)))
        .text("count", grouped(count))
        .flag("none", count == 0)
        .flag("link", live && count > 0)
        .text("width", percent_text(std::max(part, 0.012)))
        .text("share", share_text(count, counts.total()));
    for (size_t i = 0; i < totals.size(); ++i) {
      const Decimal sum = sums[static_cast<size_t>(state)].columns()[i].sum.total();
      row.add("sums", Fields().text("sum", sum_text(sum, totals[i])));
    }
    page.add("states", row);
  }
}

}  // namespace atmost::web
