// Exact sums: of some numbers, and of the columns that [expect] names, over any rows of a batch.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "config/job/expect_setting.h"
#include "config/text/decimal.h"

namespace atmost {

class DecimalSum {
 public:
  DecimalSum();
  DecimalSum(DecimalSum&&) noexcept;
  DecimalSum& operator=(DecimalSum&&) noexcept;
  ~DecimalSum();

  void add(const Decimal& number);
  // With as many decimals as any of the numbers had.
  Decimal total() const;

 private:
  struct Scaled;  // keeps Boost out of this header
  std::unique_ptr<Scaled> sum_;
};

class ColumnSums {
 public:
  struct Column {
    std::string name;
    DecimalMark mark = DecimalMark::kUnknown;
    DecimalSum sum;
    uint64_t unread = 0;  // rows with no number there: pruned, or older than the check

    // "amount 12345.67", and what it leaves out. Safe to print.
    std::string text() const;
  };

  // One for each of expected.number_columns().
  explicit ColumnSums(const Expected& expected);

  // `names` must stay where it is between calls, as the lists of a JobTable do.
  void add(const std::vector<std::string>& names, std::span<const std::string_view> values);
  const std::vector<Column>& columns() const { return columns_; }

 private:
  std::vector<Column> columns_;
  const std::vector<std::string>* names_ = nullptr;
  std::vector<size_t> places_;  // of each column among `names_`
};

}  // namespace atmost
