#include "config/keys/moments.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "config/keys/month_names.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

struct Figure {
  unsigned value = 0;
  size_t digits = 0;  // 0 for the name of a month

  bool may_be_month() const { return digits <= 2 && value >= 1 && value <= 12; }
  bool may_be_day() const { return digits != 0 && digits <= 2 && value >= 1 && value <= 31; }
  bool may_be_year() const { return digits != 0 && (digits <= 2 || value >= 1000); }
  // Centuries do not survive a year of two digits.
  unsigned year() const { return value % 100; }
};

struct TimeOfDay {
  uint64_t seconds = 0;
  bool has_seconds = false;
  std::string_view fraction;
};

struct Moment {
  std::vector<Figure> figures;
  std::optional<TimeOfDay> time;
  bool like_decimal = false;  // 1.2
};

class MomentParser {
 public:
  explicit MomentParser(std::string_view text) : rest_(text) {}

  std::optional<Moment> parse() {
    const std::string_view whole = rest_;
    if (rest_.starts_with('-')) return std::nullopt;
    while (!rest_.empty()) {
      if (std::string_view(" -/.,'").find(rest_[0]) != rest_.npos) {
        rest_.remove_prefix(1);
      } else if (!(is_digit(rest_[0]) ? take_figure() : take_word())) {
        return std::nullopt;
      }
    }
    moment_.like_decimal =
        whole.find_first_not_of("0123456789.,") == whole.npos && !whole.ends_with('.');
    return std::move(moment_);
  }

 private:
  std::string_view take_while(bool (*belongs)(char)) {
    const auto run =
        rest_.substr(0, std::find_if_not(rest_.begin(), rest_.end(), belongs) - rest_.begin());
    rest_.remove_prefix(run.size());
    return run;
  }

  static unsigned value_of(std::string_view digits) {
    unsigned value = 0;
    std::from_chars(digits.begin(), digits.end(), value);
    return value;
  }

  // The digits after one of `marks`, if those come next.
  std::string_view take_digits_after(std::string_view marks) {
    if (rest_.size() < 2 || marks.find(rest_[0]) == marks.npos || !is_digit(rest_[1])) return "";
    rest_.remove_prefix(1);
    return take_while(is_digit);
  }

  bool take_figure() {
    const std::string_view digits = take_while(is_digit);
    if (digits.size() > 4) return false;
    const std::string_view minutes = take_digits_after(":");
    if (minutes.empty()) {
      moment_.figures.push_back({value_of(digits), digits.size()});
      return digits.size() != 3 && moment_.figures.size() <= 3;
    }
    const std::string_view seconds = take_digits_after(":");
    if (moment_.time || minutes.size() > 2 || seconds.size() > 2) return false;
    moment_.time = {(value_of(digits) * 60 + value_of(minutes)) * 60 + value_of(seconds),
                    !seconds.empty(), take_digits_after(".,")};
    if (seconds.empty() && !moment_.time->fraction.empty()) {  // 14:30.5 has no hours
      moment_.time->seconds /= 60;
      moment_.time->has_seconds = true;
    }
    // A spreadsheet has no time zones.
    if (rest_.starts_with(" +")) rest_.remove_prefix(1);
    if (!moment_.figures.empty() && !take_digits_after("+-").empty()) take_digits_after(":");
    return true;
  }

  bool take_word() {
    constexpr std::string_view kFillers =
        " t z utc gmt uhr de of st nd rd th г 年 日 년 일 mon tue wed thu fri sat sun monday "
        "tuesday "
        "wednesday thursday friday saturday sunday mo di mi do fr sa so montag dienstag mittwoch "
        "donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche ";
    const std::string_view word =
        take_while([](char c) { return is_letter(c) || (c & 0x80) != 0; });
    if (word.empty() || word.size() > 24) return false;
    if (const std::optional<unsigned> month = month_named(word)) {
      moment_.figures.push_back({*month, 0});
      return moment_.figures.size() <= 3;
    }
    if ((word == "月" || word == "월") && !moment_.figures.empty()) {
      moment_.figures.back().digits = 0;
      return true;
    }
    const bool half_of_day = word == "am" || word == "pm";
    if (half_of_day && !moment_.time && moment_.figures.size() == 1 &&
        moment_.figures[0].may_be_month()) {  // 1 PM to 12 PM
      moment_.time = {uint64_t{moment_.figures[0].value} * 3600};
      moment_.figures.clear();
    }
    if (half_of_day && moment_.time) {
      constexpr uint64_t kNoon = uint64_t{12} * 3600;
      moment_.time->seconds = moment_.time->seconds % kNoon + (word == "pm" ? kNoon : 0);
      return true;
    }
    return kFillers.find(" " + std::string(word) + " ") != kFillers.npos;
  }

  std::string_view rest_;
  Moment moment_;
};

// A moment is faithful to the precision at which it is written, and lossy at each coarser one.
void add_precisions(const std::string& day, const std::optional<TimeOfDay>& time, Fidelity fidelity,
                    Spellings& out) {
  const auto add = [&](std::string_view unit, uint64_t count, bool as_written) {
    if (!as_written && fidelity != Fidelity::kFaithful) return;
    out.push_back(
        {fmt::format("\3{} {} {}", day, count, unit), as_written ? fidelity : Fidelity::kLossy});
  };
  const TimeOfDay clock = time.value_or(TimeOfDay{});
  const std::string_view fraction =
      clock.fraction.substr(0, clock.fraction.find_last_not_of('0') + 1);
  add(fmt::format(".{}", fraction), clock.seconds, true);
  if (!day.empty()) add("day", 0, !time);
  if (!time) return;
  add("min", clock.seconds / 60, !clock.has_seconds);
  if (clock.seconds % 60 >= 30) add("min", clock.seconds / 60 + 1, false);
  add("s", clock.seconds, clock.fraction.empty());
  if (fraction >= "5") add("s", clock.seconds + 1, false);
  // Excel shows a time with a fraction as 30:45.1, whatever its day and hour.
  if (!fraction.empty() && fidelity == Fidelity::kFaithful) {
    const uint64_t tenths = 10 * (clock.seconds % 3600) + static_cast<uint64_t>(fraction[0] - '0') +
                            (fraction.substr(1) >= "5" ? 1 : 0);
    const bool as_written = day.empty() && clock.seconds < 3600 && clock.fraction.size() == 1;
    out.push_back({fmt::format("\3{} tenths", tenths), as_written ? fidelity : Fidelity::kLossy});
  }
  if (clock.fraction.size() < 3) return;
  unsigned thousandths = 0;
  std::from_chars(clock.fraction.data(), clock.fraction.data() + 3, thousandths);
  add("ms", clock.seconds * 1000 + thousandths, clock.fraction.size() == 3);
  if (clock.fraction.substr(3) >= "5") add("ms", clock.seconds * 1000 + thousandths + 1, false);
}

Spelling month_of_year(Figure year, Figure month, Fidelity fidelity) {
  return {fmt::format("\3{} of {}", month.value, year.year()), fidelity};
}

Spelling day_of_month(Figure month, Figure day, Fidelity fidelity) {
  return {fmt::format("\3{} in {}", day.value, month.value), fidelity};
}

void add_full_dates(const Moment& moment, Spellings& out) {
  const auto add = [&](Figure year, Figure month, Figure day, bool usual) {
    if (!year.may_be_year() || !month.may_be_month() || !day.may_be_day()) return;
    usual = usual && year.digits > 1;
    add_precisions(fmt::format("{}-{}-{}", year.year(), month.value, day.value), moment.time,
                   usual ? Fidelity::kFaithful : Fidelity::kGuessed, out);
    if (!usual) return;
    out.push_back(month_of_year(year, month, Fidelity::kLossy));
    out.push_back(day_of_month(month, day, Fidelity::kLossy));
    if (moment.time) add_precisions("", moment.time, Fidelity::kLossy, out);
  };
  const std::vector<Figure>& figures = moment.figures;
  add(figures[0], figures[1], figures[2], figures[0].digits == 4);
  add(figures[2], figures[1], figures[0], true);
  add(figures[2], figures[0], figures[1], true);
}

// 2-Jan and 12/2026 say what they are. 1-2 does not, so it is not like 2-1.
void add_half_dates(const Moment& moment, Spellings& out) {
  for (const size_t place : {0, 1}) {
    const Figure month = moment.figures[place];
    const Figure other = moment.figures[1 - place];
    if (!month.may_be_month() || other.digits == 0) continue;
    const bool named = month.digits == 0;
    if (!moment.like_decimal) {
      const bool sure = !moment.time && (named || other.digits == 4);
      const Fidelity fidelity = sure ? Fidelity::kFaithful : Fidelity::kGuessed;
      if (other.may_be_day()) out.push_back(day_of_month(month, other, fidelity));
      if (other.may_be_year() && (other.digits == 4 || (place == 0 && other.digits == 2))) {
        out.push_back(month_of_year(other, month, fidelity));
      }
    }
    // Where a point parts dates, 1.2 comes back as 01. Feb; but it is not like the version 1.2.10.
    if (named || (moment.like_decimal && (place == 1 || other.digits == 4))) {
      out.push_back({fmt::format("\3{}.{}", other.year(), month.value),
                     named ? Fidelity::kLossy : Fidelity::kGuessed});
    }
  }
}

}  // namespace

void add_moment_spellings(std::string_view folded, Spellings& out) {
  const std::optional<Moment> moment = MomentParser(folded).parse();
  if (!moment) return;
  if (moment->figures.size() == 3) add_full_dates(*moment, out);
  if (moment->figures.size() == 2) add_half_dates(*moment, out);
  if (moment->figures.empty() && moment->time) {
    add_precisions("", moment->time, Fidelity::kFaithful, out);
  }
}

}  // namespace atmost
