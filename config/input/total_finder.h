// Finds a row that adds up other rows. Run as a job, it would pay everything once more.
//
// Arithmetic alone proves nothing, since 10, 20 and 30 may be three payments. Nor does a label,
// since Total is also a company. So a total is a row with a sum in it that also has a label, or
// gaps where the others have values, or else is right to the cent over unequal amounts.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/input/row_sample.h"

namespace atmost {

// A sheet adds up what its cells hold, and shows each of them rounded to the cent.
bool adds_up(const Amount& amount, const Amount& sum, uint64_t terms);

class TotalFinder {
 public:
  struct Total {
    KeptRow row;
    size_t column = 0;  // of its sum
  };

  // Both have an entry for each column.
  TotalFinder(std::vector<bool> in_key, std::vector<bool> used);

  // Takes the next row, which `habits` has yet to learn. Gives it back if it sums rows above it.
  std::optional<Total> add(uint64_t line, Cells cells, bool has_blank, const ColumnHabits& habits);
  // After the last row: a total that stands above its rows, or was sorted in among them.
  std::optional<Total> finish(const ColumnHabits& habits) const;

 private:
  static constexpr size_t kLongestGroup = 256;

  struct Sum {
    Amount value{};
    uint64_t terms = 0;  // that are not zero
  };
  struct Column {
    size_t index = 0;
    Sum sum;
    double latest = 0;
    bool has_both_signs = false;
    std::vector<Sum> earlier;  // a ring: the sum before each of the latest terms
  };
  struct Suspect {
    KeptRow row;
    bool learnt = false;
  };
  enum class Evidence { kAgainst, kNone, kWeak, kStrong };

  bool is_job_with_a_note(Cells cells, const ColumnHabits& habits) const;
  Evidence evidence_in(Cells cells, size_t summed, const ColumnHabits& habits) const;
  bool is_total(Cells cells, const Column& column, const Sum& others,
                const ColumnHabits& habits) const;
  static bool has_uneven_terms(const Column& column);
  bool sums_a_group(const Column& column, const Amount& amount) const;
  bool has_gap(Cells cells, const ColumnHabits& habits) const;

  std::vector<bool> in_key_;
  std::vector<bool> used_;
  std::vector<Column> columns_;  // those that may hold amounts
  std::vector<Suspect> suspects_;
  uint64_t rows_ = 0;
};

}  // namespace atmost
