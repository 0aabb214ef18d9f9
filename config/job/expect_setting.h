// [expect]: what an input must be like before any of its jobs is stored. It is checked by
// daemon/intake/expect_check.h, and stored so that totals can be shown later.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "config/job/setting.h"

namespace atmost {

enum class DecimalMark;

struct Expected {
  using ByColumn = std::map<std::string, std::string>;

  std::optional<uint64_t> rows;
  ByColumn sum, max, min;    // figures, as "-12345.67"
  ByColumn match;            // patterns
  std::string decimal_mark;  // ".", "," or empty

  // Calls `visit(name, member)` for each.
  static void visit_members(auto& self, auto visit) {
    visit("rows", self.rows);
    visit("sum", self.sum);
    visit("max", self.max);
    visit("min", self.min);
    visit("match", self.match);
    visit("decimal_mark", self.decimal_mark);
  }

  // Those of `sum`, `max` and `min`, in that order, and each once however it is spelled.
  std::vector<std::string> number_columns() const;
  // Those, and the ones of `match`.
  std::vector<std::string> columns() const;
  // How the column's numbers are written.
  DecimalMark mark_of(const std::string& column) const;

  bool operator==(const Expected&) const = default;
};

namespace setting_type {

struct Expect {
  using Value = Expected;
  static Value read(const Setting& setting);
  static std::string problem(const Value& expected);
};

}  // namespace setting_type
}  // namespace atmost
