#include "daemon/intake/input_profile.h"

#include <algorithm>
#include <bit>

#include "common/record/checksum.h"
#include "config/keys/keys.h"
#include "config/text/json_number.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// Whether one of the words of a column's name, as in "Invoice no." or "invoiceId", is among these.
bool has_name_word(const std::string& name, std::initializer_list<std::string_view> words) {
  std::string spaced = " ";
  for (size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    if (i > 0 && c >= 'A' && c <= 'Z' && name[i - 1] >= 'a' && name[i - 1] <= 'z') spaced += ' ';
    spaced += is_letter(c) ? static_cast<char>(c | 0x20) : ' ';
  }
  spaced += ' ';
  return std::any_of(words.begin(), words.end(), [&](std::string_view word) {
    return spaced.find(" " + std::string(word) + " ") != std::string::npos;
  });
}

// 0 for a column that must not be the key.
int merit_as_key(const ColumnProfile& column) {
  const std::string& name = column.name;
  if (!column.distinct || column.rounded || column.holds_amounts() || column.longest > 1024 ||
      name.find_first_of("{}") != std::string::npos) {
    return 0;
  }
  if (has_name_word(name, {"row", "index"}) && column.counts_rows) return 0;
  if (has_name_word(name, {"date", "time", "at", "due"})) return 1;
  // The same payee may be owed twice, so a name for the payment outranks one for the person.
  if (has_name_word(name,
                    {"account", "iban", "customer", "user", "payee", "email", "mail", "phone"}))
    return 3;
  if (has_name_word(name, {"invoice", "reference", "ref", "key", "uuid", "order", "transaction"}))
    return 6;
  if (has_name_word(name, {"id"})) return column.counts_rows ? 4 : 5;
  if (column.counts_rows) return 1;
  return has_name_word(name, {"no", "nr", "number", "code"}) ? 4 : 2;
}

// The numbers of a column, under one guess at its decimal mark.
struct NumberTally {
  bool fits = true;
  bool has_decimals = false;
  DecimalSum sum;
  std::optional<Decimal> max;

  void add(std::string_view value, DecimalMark mark) {
    Decimal number;
    fits = fits && read_decimal(value, mark, number) == NumberReading::kNumber;
    if (!fits) return;
    has_decimals |= !number.fraction.empty();
    sum.add(number);
    if (!max || number > *max) max = number;
  }
};

class ColumnProfiler {
 public:
  // A column that JSON Lines brings in late was empty until then.
  ColumnProfiler(std::string name, bool late) : profile_{std::move(name)} {
    if (late) add("", 0);
  }

  void add(std::string_view value, uint64_t rows_before) {
    profile_.shortest = std::min(profile_.shortest, value.size());
    profile_.longest = std::max(profile_.longest, value.size());
    profile_.filled &= !is_blank(value);
    profile_.digits &= !value.empty() && std::all_of(value.begin(), value.end(), is_digit);
    profile_.json_numbers = profile_.json_numbers && is_json_number(value);
    profile_.rounded |= !value.empty() && is_digit(value[0]) && value.find("E+") != value.npos &&
                        value.find_first_not_of("0123456789.,E+") == value.npos;
    if (rows_before == 0) first_number_ = value == "0" ? 0 : 1;
    profile_.counts_rows =
        profile_.counts_rows && value == std::to_string(first_number_ + rows_before);
    either_.add(value, DecimalMark::kUnknown);
    point_.add(value, DecimalMark::kPoint);
    comma_.add(value, DecimalMark::kComma);

    profile_.distinct &= profile_.filled;
    if (profile_.distinct) hashes_.push_back(checksum(normalize_key(value)));
    // Most columns repeat a value early, and then need no memory.
    if (std::has_single_bit(hashes_.size())) look_for_repeats();
  }

  ColumnProfile finish() {
    look_for_repeats();
    // If 1,234 stands beside 10.50, only one mark fits the column. If both do, nothing tells.
    const bool one_fits = !either_.fits && point_.fits != comma_.fits;
    NumberTally& tally = !one_fits ? either_ : point_.fits ? point_ : comma_;
    if (one_fits) profile_.decimal_mark = point_.fits ? "." : ",";
    profile_.numbers = tally.fits && tally.max;
    profile_.has_decimals = tally.has_decimals;
    profile_.sum = std::move(tally.sum);
    profile_.max = tally.max.value_or(Decimal{});
    return std::move(profile_);
  }

 private:
  void look_for_repeats() {
    std::sort(hashes_.begin(), hashes_.end());
    profile_.distinct &= std::adjacent_find(hashes_.begin(), hashes_.end()) == hashes_.end();
    if (!profile_.distinct) hashes_ = std::vector<uint64_t>();
  }

  ColumnProfile profile_;
  uint64_t first_number_ = 1;
  NumberTally either_, point_, comma_;
  std::vector<uint64_t> hashes_;
};

}  // namespace

bool ColumnProfile::holds_amounts() const {
  if (has_name_word(name, {"id", "no", "nr", "number", "ref", "reference", "key"})) return false;
  return (numbers && has_decimals) ||
         has_name_word(name, {"amount", "total", "sum", "price", "cents", "fee", "net", "gross",
                              "salary", "betrag", "montant", "importe", "bedrag"});
}

const ColumnProfile* InputProfile::best_key() const {
  const auto best = std::max_element(columns.begin(), columns.end(), [](auto& a, auto& b) {
    return merit_as_key(a) < merit_as_key(b);
  });
  return best != columns.end() && merit_as_key(*best) > 0 ? &*best : nullptr;
}

InputProfile profile_input(RowSource& source) {
  InputProfile profile;
  std::vector<ColumnProfiler> profilers;
  const auto add_new_columns = [&] {
    while (profilers.size() < source.columns().size()) {
      profilers.emplace_back(source.columns()[profilers.size()], profile.rows > 0);
    }
  };
  add_new_columns();
  for (InputRow row; source.next(row); ++profile.rows) {
    add_new_columns();
    for (size_t i = 0; i < row.values.size(); ++i) profilers[i].add(row.values[i], profile.rows);
  }
  for (ColumnProfiler& profiler : profilers) profile.columns.push_back(profiler.finish());
  return profile;
}

}  // namespace atmost
