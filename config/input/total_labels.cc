#include "config/input/total_labels.h"

#include <algorithm>
#include <string>
#include <unordered_set>

#include "config/text/unicode.h"

namespace atmost {
namespace {

// Each word has a space on either side, and is spelled as fold_case leaves it.
constexpr std::string_view kTotalWords =
    " total totals subtotal subtotals grandtotal sum sums summe summen gesamt gesamtbetrag"
    " insgesamt endbetrag totaal subtotaal eindtotaal totale totali subtotale totaux totales totais"
    " somme somma soma suma summa delsumma totalt ialt yhteensä kokku kopā viso razem ogółem celkem"
    " součet spolu súčet összesen összeg végösszeg ukupno skupaj toplam jumlah tổng σύνολο"
    " итого итог всего сумма разом всього усього общо укупно المجموع الإجمالي مجموع جمع סה״כ कुल"
    " รวม 합계 소계 총계 총합계 合計 合计 小計 小计 総計 總計 总计 総合計 計 σ ∑ übertrag ";
constexpr std::string_view kTotalQualifiers =
    " grand sub net gross overall running page amount due payable paid to pay of all general"
    " général générale geral sous complessivo netto brutto genel ara cộng ht ttc общий"
    " eur usd gbp chf jpy cny inr cad aud nzd sek nok dkk pln czk huf brl mxn zar € £ ¥ ";

std::unordered_set<std::string_view> set_of_words(std::string_view list) {
  std::unordered_set<std::string_view> words;
  for (size_t at = 1; at < list.size(); at = list.find(' ', at) + 1) {
    words.insert(list.substr(at, list.find(' ', at) - at));
  }
  return words;
}

// Some languages join the label to its noun. TotalEnergies shows why "total" alone will not do.
bool is_compound_total(std::string_view word) {
  const auto holds = [&](std::string_view part) { return word.find(part) != word.npos; };
  const auto parts = {"gesamt",       "totalbetrag", "totalbel", "totalsum", "totalamount",
                      "totaalbedrag", "loppusumma",  "合計",     "合计",     "小計",
                      "小计",         "総計",        "总计",     "總計",     "総額",
                      "总额",         "합계"};
  return word.ends_with("summe") || std::any_of(parts.begin(), parts.end(), holds);
}

}  // namespace

TotalLabel total_label_in(std::string_view cell) {
  static const auto labels = set_of_words(kTotalWords);
  static const auto qualifiers = set_of_words(kTotalQualifiers);
  if (cell.size() > 120) return TotalLabel::kNone;
  std::string folded = fold_case(trim(cell));
  if (folded.ends_with("\uff1a")) folded.resize(folded.size() - 3);  // a full-width colon
  bool labelled = false;
  bool other_words = false;
  for (std::string_view rest = folded; !rest.empty();) {
    const auto in_word = [](char c) { return is_letter(c) || (c & 0x80) != 0 || c == '@'; };
    const size_t length = std::find_if_not(rest.begin(), rest.end(), in_word) - rest.begin();
    const std::string_view word = rest.substr(0, length);
    if (labels.contains(word) || is_compound_total(word)) {
      labelled = true;
    } else if (word.empty() ? is_digit(rest[0]) : !qualifiers.contains(word)) {
      other_words = true;
    }
    rest.remove_prefix(std::max<size_t>(length, 1));
  }
  if (!labelled) return TotalLabel::kNone;
  return other_words ? TotalLabel::kAmongWords : TotalLabel::kAlone;
}

bool starts_with_total_label(std::span<const std::string_view> cells) {
  const auto first = std::find_if_not(cells.begin(), cells.end(), is_blank);
  const auto of_a_value = [](char c) { return is_digit(c) || c == '@'; };
  return first != cells.end() && std::none_of(first->begin(), first->end(), of_a_value) &&
         total_label_in(*first) == TotalLabel::kAlone;
}

}  // namespace atmost
