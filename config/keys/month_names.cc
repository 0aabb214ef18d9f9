#include "config/keys/month_names.h"

#include <algorithm>
#include <array>
#include <unordered_map>

namespace atmost {
namespace {

// English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic languages, Polish,
// Czech, Hungarian, Romanian, Turkish, Indonesian and Russian, where they differ.
constexpr std::array<std::string_view, 12> kMonthNames = {
    "january januari janner janvier enero gennaio janeiro tammikuuta styczen stycznia leden ledna "
    "ianuarie ocak январь января",
    "february februari fevrier febrero febbraio fevereiro helmikuuta luty lutego unora subat "
    "февраль февраля",
    "march marzo mrz mars marco maart mrt marts maaliskuuta marzec marca brezen brezna marcius "
    "martie maret марта",
    "april avril abril aprile huhtikuuta kwiecien kwietnia duben dubna aprilis nisan апрель апреля",
    "may mai mayo maggio maio mei maja toukokuuta kveten kvetna majus mayis май мая",
    "june juni juin junio giugno junho kesakuuta czerwiec czerwca cerven cervna cvn junius iunie "
    "haziran июнь июня",
    "july juli juillet julio luglio julho heinakuuta lipiec lipca cervenec cervence cvc julius "
    "iulie "
    "temmuz июль июля",
    "augusti aout agosto augustus elokuuta sierpien sierpnia srpen srpna augusztus agustos agt "
    "августа",
    "september septembre septiembre settembre setembro syyskuuta wrzesien wrzesnia zari szeptember "
    "eylul сентябрь сентября",
    "october oktober octobre octubre ottobre outubro lokakuuta pazdziernika rijen rijna octombrie "
    "ekim октябрь октября",
    "november novembre noviembre novembro marraskuuta listopada listopadu noiembrie kasim ноябрь "
    "ноября",
    "december dezember decembre diciembre dicembre dezembro desember joulukuuta grudzien grudnia "
    "prosinec prosince aralik декабрь декабря"};

// Of two months that start alike, the earlier gets the short form.
std::unordered_map<std::string_view, unsigned> months_by_prefix() {
  std::unordered_map<std::string_view, unsigned> months;
  for (unsigned month = 1; month <= kMonthNames.size(); ++month) {
    for (std::string_view rest = kMonthNames[month - 1]; !rest.empty();) {
      const std::string_view name = rest.substr(0, rest.find(' '));
      const size_t shortest = (name[0] & 0x80) != 0 ? 6 : 3;
      for (size_t length = shortest; length <= name.size(); ++length) {
        months.emplace(name.substr(0, length), month);
      }
      rest.remove_prefix(std::min(name.size() + 1, rest.size()));
    }
  }
  return months;
}

}  // namespace

std::optional<unsigned> month_named(std::string_view word) {
  static const auto months = months_by_prefix();
  const auto found = months.find(word);
  return found == months.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace atmost
