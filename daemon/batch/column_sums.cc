#include "daemon/batch/column_sums.h"

#include <fmt/core.h>

#include <boost/multiprecision/cpp_int.hpp>
#include <limits>

#include "common/text.h"
#include "config/job/template.h"

namespace atmost {
namespace {

// Digit by digit, since the library reads a text with a leading zero as octal.
template <class Integer>
Integer units_of(const Decimal& number, size_t decimals) {
  Integer units = 0;
  const auto append = [&](char digit) { (units *= 10) += digit - '0'; };
  for (const char digit : number.whole) append(digit);
  for (size_t i = 0; i < decimals; ++i) {
    append(i < number.fraction.size() ? number.fraction[i] : '0');
  }
  return number.negative ? -units : units;
}

}  // namespace

// The sum is `units` / 10^`decimals`.
struct DecimalSum::Scaled {
  using Integer = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                                boost::multiprecision::et_off>;
  Integer units;
  size_t decimals = 0;
};

DecimalSum::DecimalSum() : sum_(std::make_unique<Scaled>()) {}
DecimalSum::DecimalSum(DecimalSum&&) noexcept = default;
DecimalSum& DecimalSum::operator=(DecimalSum&&) noexcept = default;
DecimalSum::~DecimalSum() = default;

void DecimalSum::add(const Decimal& number) {
  for (; sum_->decimals < number.fraction.size(); ++sum_->decimals) sum_->units *= 10U;
  // A live page sums a million amounts each time it is made, and nearly all fit a machine word.
  if (number.whole.size() + sum_->decimals <= std::numeric_limits<int64_t>::digits10) {
    sum_->units += units_of<int64_t>(number, sum_->decimals);
  } else {
    sum_->units += units_of<Scaled::Integer>(number, sum_->decimals);
  }
}

Decimal DecimalSum::total() const {
  std::string digits = sum_->units == 0 ? "" : abs(sum_->units).str();
  if (digits.size() < sum_->decimals) digits.insert(0, sum_->decimals - digits.size(), '0');
  const size_t whole = digits.size() - sum_->decimals;
  return {sum_->units < 0, digits.substr(0, whole), digits.substr(whole)};
}

std::string ColumnSums::Column::text() const {
  return fmt::format("{} {}{}", printable(name), sum.total().text(),
                     unread == 0 ? "" : fmt::format(", without {} that have no number", unread));
}

ColumnSums::ColumnSums(const Expected& expected) {
  for (const std::string& name : expected.number_columns()) {
    columns_.push_back({name, expected.mark_of(name)});
  }
}

void ColumnSums::add(const std::vector<std::string>& names,
                     std::span<const std::string_view> values) {
  if (!columns_.empty() && std::exchange(names_, &names) != &names) {
    const ColumnIndex index(names);
    places_.clear();
    for (const Column& column : columns_) {
      const size_t* place = index.find(column.name);
      places_.push_back(place != nullptr ? *place : SIZE_MAX);
    }
  }
  Decimal number;
  for (size_t i = 0; i < columns_.size(); ++i) {
    if (places_[i] < values.size() &&
        read_decimal(values[places_[i]], columns_[i].mark, number) == NumberReading::kNumber) {
      columns_[i].sum.add(number);
    } else {
      ++columns_[i].unread;
    }
  }
}

}  // namespace atmost
