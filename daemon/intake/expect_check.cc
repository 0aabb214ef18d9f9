#include "daemon/intake/expect_check.h"

#include <re2/re2.h>

#include <algorithm>

#include "common/error.h"
#include "common/text.h"
#include "config/job/template.h"
#include "config/keys/keys.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"
#include "daemon/batch/column_sums.h"

namespace atmost {

struct ExpectCheck::Column {
  std::string name;
  size_t place = 0;
  DecimalMark mark = DecimalMark::kUnknown;
  std::optional<Decimal> sum, max, min;
  std::unique_ptr<RE2> pattern;
  DecimalSum seen;
};

namespace {

const std::string* expected_of(const JobFile& file, const Expected::ByColumn& table,
                               const std::string& column) {
  const std::string* found = nullptr;
  for (const auto& [name, value] : table) {
    if (fold_column(name) != fold_column(column)) continue;
    if (std::exchange(found, &value) == nullptr) continue;
    refuse("{}`expect` names `{}` twice in one table; keep one", file.lines.at("expect"),
           excerpt(name));
  }
  return found;
}

std::optional<Decimal> figure_of(const std::string* text) {
  if (text == nullptr) return std::nullopt;
  Decimal figure;
  ATMOST_CHECK(read_decimal(*text, DecimalMark::kPoint, figure) == NumberReading::kNumber);
  return figure;
}

std::unique_ptr<RE2> compile_pattern(const JobFile& file, const std::string* text) {
  if (text == nullptr) return nullptr;
  auto pattern = std::make_unique<RE2>(*text, RE2::Quiet);
  if (!pattern->ok()) {
    refuse("{}the pattern `{}` cannot be used: {}; write it in RE2's syntax, in 'single quotes'",
           file.lines.at("expect.match"), excerpt(*text), excerpt(pattern->error()));
  }
  return pattern;
}

}  // namespace

ExpectCheck::ExpectCheck(const JobFile& file, const std::vector<std::string>& columns,
                         std::string origin)
    : file_(file), origin_(std::move(origin)) {
  const Expected& expected = file.spec.expect;
  const std::vector<std::string> checked = expected.columns();
  if (checked.empty()) return;
  if (file.input_path.empty()) {
    refuse("{}without an `input`, `expect` can check only `rows`; remove the rest",
           file.lines.at("expect"));
  }
  const ColumnIndex index(columns);
  for (const std::string& name : checked) {
    const size_t* place = index.find(name);
    if (place == nullptr) {
      refuse("{}unknown column `{}` in `expect`, not in {}; {}", file.lines.at("expect"),
             excerpt(name), origin_, suggest_name(name, columns));
    }
    columns_.push_back({.name = name,
                        .place = *place,
                        .mark = expected.mark_of(name),
                        .sum = figure_of(expected_of(file, expected.sum, name)),
                        .max = figure_of(expected_of(file, expected.max, name)),
                        .min = figure_of(expected_of(file, expected.min, name)),
                        .pattern = compile_pattern(file, expected_of(file, expected.match, name))});
  }
}

ExpectCheck::~ExpectCheck() = default;

void ExpectCheck::check_row(const InputRow& row) {
  for (Column& column : columns_) {
    const std::string_view value = row.values[column.place];
    if (column.pattern && !RE2::FullMatch({value.data(), value.size()}, *column.pattern)) {
      refuse_value(column, row,
                   fmt::format("does not match `{}`; correct the row, or `match` in [expect]",
                               excerpt(column.pattern->pattern())));
    }
    if (column.sum || column.max || column.min) check_number(column, row);
  }
}

void ExpectCheck::check_number(Column& column, const InputRow& row) const {
  Decimal number;
  const std::string_view value = row.values[column.place];
  const NumberReading reading = read_decimal(value, column.mark, number);
  if (reading == NumberReading::kTwoWays) {
    Decimal other;
    read_decimal(value, DecimalMark::kPoint, number);
    read_decimal(value, DecimalMark::kComma, other);
    refuse_value(column, row,
                 fmt::format("could be read in two ways: {} with decimal_mark = \".\", and {} with "
                             "decimal_mark = \",\"; set one of them in [expect]",
                             number.text(), other.text()));
  }
  if (reading == NumberReading::kNotANumber) {
    refuse_value(column, row,
                 fmt::format("is not a number such as {}, as [expect] needs; correct the row",
                             column.mark == DecimalMark::kComma ? "1234,50" : "1234.50"));
  }
  if (column.max && number > *column.max) {
    refuse_value(
        column, row,
        fmt::format("is above {}; correct the row, or `max` in [expect]", column.max->text()));
  }
  if (column.min && number < *column.min) {
    refuse_value(
        column, row,
        fmt::format("is below {}; correct the row, or `min` in [expect]", column.min->text()));
  }
  if (column.sum) column.seen.add(number);
}

void ExpectCheck::refuse_value(const Column& column, const InputRow& row,
                               std::string_view problem) const {
  refuse("{}:{}: `{}` is \"{}\", which {}", origin_, row.line, excerpt(column.name),
         excerpt(row.values[column.place]), problem);
}

void ExpectCheck::check_totals(uint64_t rows) const {
  std::string misses;
  const auto miss = [&](const std::string& text) { misses += (misses.empty() ? "" : "; ") + text; };
  if (const std::optional<uint64_t> wanted = file_.spec.expect.rows; wanted && *wanted != rows) {
    miss(fmt::format("it has {} row{}, not {}", rows, rows == 1 ? "" : "s", *wanted));
  }
  const char* setting = misses.empty() ? "expect.sum" : "expect.rows";
  for (const Column& column : columns_) {
    if (!column.sum || column.seen.total() == *column.sum) continue;
    miss(fmt::format("the sum of `{}` is {}, not {}", excerpt(column.name),
                     column.seen.total().text(), column.sum->text()));
  }
  if (misses.empty()) return;
  refuse(
      "{}{} is not as expected: {}. Check that it is the right input, and whole, or correct "
      "[expect]",
      file_.lines.at(setting), file_.input_path.empty() ? "the list of jobs" : origin_, misses);
}

}  // namespace atmost
