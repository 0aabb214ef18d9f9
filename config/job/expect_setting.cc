#include "config/job/expect_setting.h"

#include <algorithm>
#include <set>

#include "common/error.h"
#include "config/job/job_settings.h"
#include "config/keys/keys.h"
#include "config/text/decimal.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr size_t kMaxExpectedColumns = 256;  // in one table

bool is_plain_figure(const std::string& text) {
  Decimal number;
  return text.find_first_not_of("+-.0123456789") == std::string::npos &&
         read_decimal(text, DecimalMark::kPoint, number) == NumberReading::kNumber;
}

std::string read_figure(const Setting& figure) {
  // A fraction in a file is rounded to binary before we see it. One from --set is as it was typed.
  const bool rounded = figure.type == Setting::Type::kFraction && figure.line != 0;
  std::string text = figure.type == Setting::Type::kInteger ? std::to_string(figure.integer_value)
                                                            : figure.string_value;
  if (rounded || !is_plain_figure(text)) {
    figure.refuse_as_not(R"(a figure in quotes, with only digits and a point, such as "12345.67")");
  }
  return text;
}

Expected::ByColumn read_by_column(const Setting& expect, const char* name) {
  const Setting* table = expect.find(name);
  if (table == nullptr) return {};
  const bool patterns = table->name == "match";
  if (table->type != Setting::Type::kTable) {
    table->refuse_as_not(patterns ? R"(a table by column, such as { account = '[0-9]{10}' })"
                                  : R"(a table by column, such as { amount = "12345.67" })");
  }
  Expected::ByColumn values;
  for (const Setting& item : table->items) {
    values[item.name] = patterns ? item.text() : read_figure(item);
  }
  return values;
}

std::vector<std::string> distinct_columns(std::initializer_list<const Expected::ByColumn*> tables) {
  std::vector<std::string> columns;
  std::set<std::string> seen;
  for (const Expected::ByColumn* table : tables) {
    for (const auto& entry : *table) {
      if (seen.insert(fold_column(entry.first)).second) columns.push_back(entry.first);
    }
  }
  return columns;
}

}  // namespace

std::vector<std::string> Expected::number_columns() const {
  return distinct_columns({&sum, &max, &min});
}

std::vector<std::string> Expected::columns() const {
  return distinct_columns({&sum, &max, &min, &match});
}

DecimalMark Expected::mark_of(const std::string& column) const {
  if (!decimal_mark.empty()) return decimal_mark == "." ? DecimalMark::kPoint : DecimalMark::kComma;
  // A figure with three decimals is the user's word that the column has such numbers.
  const std::string folded = fold_column(column);
  for (const ByColumn* table : {&sum, &max, &min}) {
    for (const auto& [name, figure] : *table) {
      const size_t point = figure.find('.');
      if (point != std::string::npos && figure.size() - point > 3 && fold_column(name) == folded) {
        return DecimalMark::kPointIfAlone;
      }
    }
  }
  return DecimalMark::kUnknown;
}

Expected setting_type::Expect::read(const Setting& setting) {
  for (const Setting& item : setting.items) {
    if (setting.type != Setting::Type::kTable || !is_job_setting(item.name)) continue;
    refuse("{}`{}` is below [expect], which makes it a part of that; move it above", item.where(),
           item.name);
  }
  setting.refuse_unknown({"rows", "sum", "max", "min", "match", "decimal_mark"});
  Expected expected{.sum = read_by_column(setting, "sum"),
                    .max = read_by_column(setting, "max"),
                    .min = read_by_column(setting, "min"),
                    .match = read_by_column(setting, "match")};
  if (const Setting* rows = setting.find("rows")) expected.rows = rows->integer(0, kMaxCount);
  if (const Setting* mark = setting.find("decimal_mark")) {
    expected.decimal_mark = mark->choice({".", ","}) == 0 ? "." : ",";
  }
  return expected;
}

std::string setting_type::Expect::problem(const Value& expected) {
  for (const auto* table : {&expected.sum, &expected.max, &expected.min, &expected.match}) {
    if (table->size() > kMaxExpectedColumns) {
      return fmt::format("has a table of more than {} columns", kMaxExpectedColumns);
    }
    for (const auto& [column, value] : *table) {
      if (is_blank(column)) return "names an empty column";
      if (std::string wrong = Text::problem(column + value); !wrong.empty()) return wrong;
      if (table != &expected.match && !is_plain_figure(value)) return "has a bad figure";
    }
  }
  const std::string& mark = expected.decimal_mark;
  return mark.empty() || mark == "." || mark == "," ? "" : "has a bad `decimal_mark`";
}

}  // namespace atmost
