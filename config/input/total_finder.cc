#include "config/input/total_finder.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "config/input/total_labels.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr size_t kMostSuspects = 32;

Amount difference(const Amount& a, const Amount& b) { return {a[0] - b[0], a[1] - b[1]}; }

TotalLabel best_label(Cells cells) {
  TotalLabel best = TotalLabel::kNone;
  for (const std::string_view cell : cells) best = std::max(best, total_label_in(cell));
  return best;
}

}  // namespace

bool adds_up(const Amount& amount, const Amount& sum, uint64_t terms) {
  const auto close = [&](double a, double b) {
    const double rounding = std::min(0.0051 * static_cast<double>(terms), 0.001 * std::abs(b));
    return a != 0 && std::abs(a - b) <= rounding;
  };
  return close(amount[0], sum[0]) || close(amount[1], sum[1]);
}

TotalFinder::TotalFinder(std::vector<bool> in_key, std::vector<bool> used)
    : in_key_(std::move(in_key)), used_(std::move(used)) {
  for (size_t i = 0; i < in_key_.size(); ++i) columns_.push_back({.index = i});
}

bool TotalFinder::has_gap(Cells cells, const ColumnHabits& habits) const {
  for (size_t i = 0; i < in_key_.size(); ++i) {
    if (is_blank(cells[i]) && habits.mostly(i, ColumnHabits::kFilled)) return true;
  }
  return false;
}

// Such as "A-17,Ann Lee,30,total due": whole, with an id and a name before its label.
bool TotalFinder::is_job_with_a_note(Cells cells, const ColumnHabits& habits) const {
  bool has_id = false;
  bool has_name = false;
  for (size_t i = 0; i < in_key_.size() && total_label_in(cells[i]) != TotalLabel::kAlone; ++i) {
    if (in_key_[i]) {
      has_id = has_id || habits.is_identifier(i, cells[i], true);
    } else {
      has_name = has_name || (!is_blank(cells[i]) && !looks_like_value(cells[i]));
    }
  }
  return has_id && has_name && !has_gap(cells, habits);
}

// What speaks for a total, apart from the sum in the column `summed`.
TotalFinder::Evidence TotalFinder::evidence_in(Cells cells, size_t summed,
                                               const ColumnHabits& habits) const {
  const TotalLabel label = best_label(cells);
  if (label == TotalLabel::kAlone)
    return is_job_with_a_note(cells, habits) ? Evidence::kWeak : Evidence::kStrong;
  const bool is_id = in_key_[summed] && std::count(in_key_.begin(), in_key_.end(), true) == 1;
  if (is_id) return Evidence::kAgainst;
  size_t first = 0;
  while (first < summed && !habits.mostly(first, ColumnHabits::kFilled)) ++first;
  bool odd = false;
  size_t texts = 0;  // other than a currency
  for (size_t i = 0; i < in_key_.size(); ++i) {
    if (i == summed) continue;
    const bool own_name = habits.is_identifier(i, cells[i], in_key_[i] || i == first);
    if (own_name && total_label_in(cells[i]) == TotalLabel::kNone) return Evidence::kAgainst;
    odd = odd || habits.unlike(i, cells[i]);
    texts += trim(cells[i]).size() > 3 && !read_amount(cells[i]) ? 1 : 0;
  }
  const bool gap = has_gap(cells, habits);
  const bool nameless = is_blank(cells[first]) || habits.unlike(first, cells[first]);
  if (gap && (nameless || label != TotalLabel::kNone)) return Evidence::kStrong;
  return (gap && texts <= 1) || odd || label != TotalLabel::kNone ? Evidence::kWeak
                                                                  : Evidence::kNone;
}

bool TotalFinder::is_total(Cells cells, const Column& column, const Sum& others,
                           const ColumnHabits& habits) const {
  const Evidence evidence = evidence_in(cells, column.index, habits);
  if (evidence == Evidence::kAgainst || evidence == Evidence::kStrong)
    return evidence == Evidence::kStrong;
  if (!habits.mostly(column.index, ColumnHabits::kAmount)) return false;
  // Hours add up by chance. If the job takes an amount, a total has a sum there as well.
  const bool may_be_chance = !used_[column.index] && best_label(cells) == TotalLabel::kNone;
  for (size_t i = 0; i < used_.size() && may_be_chance; ++i) {
    if (used_[i] && !in_key_[i] && habits.mostly(i, ColumnHabits::kAmount) && read_amount(cells[i]))
      return false;
  }
  const double sum = std::abs(others.value[0]);
  const bool has_cents = std::abs(sum - std::round(sum)) > 0.004;
  // So do small counts.
  if (evidence == Evidence::kWeak) return others.terms > 1 && (sum >= 10 || has_cents);
  // With nothing else to go by, it must be far from chance.
  const double amount = std::abs(read_amount(cells[column.index]).value_or(Amount{})[0]);
  return others.terms > 2 && sum >= 10 && std::abs(amount - sum) < 0.004 &&
         std::abs(std::remainder(sum, 0.25)) > 0.004 && has_uneven_terms(column);
}

// No refunds, and no multiples of one price. Running sums have the same divisors as their terms.
bool TotalFinder::has_uneven_terms(const Column& column) {
  const auto cents = [](const Sum& sum) {
    return std::llround(std::fmin(100 * std::abs(sum.value[0]), 1e18));
  };
  auto unit = cents(column.sum);
  for (const Sum& before : column.earlier) unit = std::gcd(unit, cents(before));
  return unit < 25 && !column.has_both_signs;
}

bool TotalFinder::sums_a_group(const Column& column, const Amount& amount) const {
  return std::any_of(column.earlier.begin(), column.earlier.end(), [&](const Sum& before) {
    return adds_up(amount, difference(column.sum.value, before.value),
                   column.sum.terms - before.terms);
  });
}

std::optional<TotalFinder::Total> TotalFinder::add(uint64_t line, Cells cells, bool has_blank,
                                                   const ColumnHabits& habits) {
  std::optional<Total> total;
  if (++rows_ == ColumnHabits::kLearntRows) {
    std::erase_if(columns_, [&](const Column& column) {
      return column.sum.terms == 0 && !habits.never(column.index, ColumnHabits::kLetter);
    });
  }
  const bool gap = has_blank && has_gap(cells, habits);
  const bool subtotal = gap && starts_with_total_label(cells);
  for (Column& column : columns_) {
    const std::optional<Amount> amount = read_amount(cells[column.index]);
    if (!amount || (*amount)[0] == 0) continue;
    Sum& sum = column.sum;
    // Rows 1 and 2 add up to row 3.
    const bool numbering =
        (*amount)[0] == 3 && column.latest == 2 && (column.index == 0 || in_key_[column.index]);
    const bool sums_all = adds_up(*amount, sum.value, sum.terms) && !numbering &&
                          is_total(cells, column, sum, habits);
    // A ledger closes a group with the opposite of its sum.
    if (!total && (sums_all || (subtotal && (sums_a_group(column, *amount) ||
                                             sums_a_group(column, difference({}, *amount)))))) {
      total = Total{{line, cells}, column.index};
    }
    if (column.earlier.size() < kLongestGroup) column.earlier.emplace_back();
    column.earlier[sum.terms % kLongestGroup] = sum;
    sum = {{sum.value[0] + (*amount)[0], sum.value[1] + (*amount)[1]}, sum.terms + 1};
    column.has_both_signs |= column.latest * (*amount)[0] < 0;
    column.latest = (*amount)[0];
  }
  if ((gap || rows_ == 1) && suspects_.size() < (subtotal ? 2 : 1) * kMostSuspects) {
    suspects_.push_back({{line, cells}, habits.rows() < ColumnHabits::kLearntRows});
  }
  return total;
}

std::optional<TotalFinder::Total> TotalFinder::finish(const ColumnHabits& habits) const {
  for (const auto& [row, learnt] : suspects_) {
    const std::vector<std::string_view> cells = row.views();
    for (const Column& column : columns_) {
      const std::optional<Amount> amount = read_amount(cells[column.index]);
      if (!amount || column.sum.terms < 3 || column.index == 0) continue;
      const Sum others{difference(column.sum.value, *amount), column.sum.terms - 1};
      if (adds_up(*amount, others.value, others.terms) &&
          is_total(cells, column, others, learnt ? habits.without(cells) : habits)) {
        return Total{row, column.index};
      }
    }
  }
  return std::nullopt;
}

}  // namespace atmost
