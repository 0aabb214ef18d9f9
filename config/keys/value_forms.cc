#include "config/keys/value_forms.h"

#include <algorithm>
#include <utility>

#include "config/keys/moments.h"
#include "config/keys/quantities.h"
#include "config/text/encoder.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool is_ascii(std::string_view text) { return ascii_prefix(text) == text.size(); }

// Takes off what keeps a spreadsheet from reading a value: '007, ="007", "007".
std::string_view without_guards(std::string_view text) {
  for (size_t length = 0; length != text.size();) {
    length = text.size();
    const size_t open = text.find('"');
    const size_t close = text.rfind('"');
    const bool wrapped = text.starts_with('=') || (open == 0 && close + 1 == text.size());
    if (wrapped && open < close) {
      text = text.substr(open + 1, close - open - 1);
    } else if (text.size() > 1 && text[0] == '\'') {
      text = text.substr(1, text.size() - (text.size() > 2 && text.ends_with('\'') ? 2 : 1));
    }
    text = trim(text);
  }
  return text;
}

std::string without(std::string text, std::string_view marks) {
  std::erase_if(text, [&](char c) { return marks.find(c) != marks.npos; });
  return text;
}

// Each run of what an encoding may lack becomes one question mark.
std::string with_gaps(std::string_view text) {
  std::string out;
  for (const char c : text) {
    const bool lost = c == '?' || (c & 0x80) != 0;
    if (!lost || !out.ends_with('?')) out += lost ? '?' : c;
  }
  return fold_case(out);
}

class FormCollector {
 public:
  // `rereadings` bounds how often garbled text is taken for UTF-8 again.
  void add_value(std::string_view value, int rereadings) {
    value = trim(value);
    add_text(value);
    if (!is_ascii(value)) add_encodings(value, rereadings);
    const bool damaged = value.find('?') != value.npos || value.find("\ufffd") != value.npos;
    if (damaged || !is_ascii(value)) {
      add_once({"\4" + with_gaps(value), damaged ? Fidelity::kFaithful : Fidelity::kLossy});
    }
  }

  ValueForms take() { return std::move(forms_); }

 private:
  void add_text(std::string_view value) {
    std::string folded = fold_appearance(value);
    folded = std::string(without_guards(trim(folded)));
    const auto spaces = [](char a, char b) { return a == ' ' && b == ' '; };
    folded.erase(std::unique(folded.begin(), folded.end(), spaces), folded.end());
    add_moment_spellings(folded, forms_.spellings);

    Spellings texts = {{folded}};
    add_quantity_spellings(folded, texts);
    // "1 23" is not "12 3", but an account number is the same however it is grouped.
    const auto digits = std::count_if(folded.begin(), folded.end(), is_digit);
    if (folded.find_first_of(" '") != folded.npos) {
      texts.push_back({without(folded, " '"),
                       digits >= 8 || digits == 0 ? Fidelity::kFaithful : Fidelity::kLossy});
    }
    const bool long_or_named = digits >= 6 || std::any_of(folded.begin(), folded.end(), is_letter);
    if (long_or_named && folded.find_first_of("-()", 1) != folded.npos) {
      texts.push_back({(folded[0] == '-' ? "-" : "") + without(folded, " -()"), Fidelity::kLossy});
    }
    // The number format "INV-"0000 shows a prefix that a workbook's cell does not hold.
    const size_t number = folded.find_last_not_of("0123456789") + 1;
    if (number > 0 && digits >= 3 && std::cmp_equal(digits, folded.size() - number) &&
        is_letter(folded[0]) && folded.find(' ') == folded.npos) {
      texts.push_back({folded.substr(number), Fidelity::kLossy});
    }
    for (const Spelling& text : texts) add_numbers_and_dates(text);
  }

  void add_numbers_and_dates(const Spelling& text) {
    for (KeyForm& form : key_forms(text.text)) {
      forms_.spellings.push_back({form.text, text.fidelity});
      if (text.fidelity != Fidelity::kFaithful || form.long_numbers.empty()) continue;
      forms_.with_long_numbers.push_back(std::move(form));
    }
  }

  // Two readings of one file give the same bytes back, each in its own encoding.
  void add_encodings(std::string_view value, int rereadings) {
    thread_local Encoder encoders[] = {
        Encoder("WINDOWS-1252"), Encoder("ISO-8859-1"),   Encoder("ISO-8859-15"),
        Encoder("MACINTOSH"),    Encoder("IBM437"),       Encoder("IBM850"),
        Encoder("WINDOWS-1250"), Encoder("ISO-8859-2"),   Encoder("WINDOWS-1251"),
        Encoder("KOI8-R"),       Encoder("WINDOWS-1253"), Encoder("WINDOWS-1254"),
        Encoder("WINDOWS-1255"), Encoder("WINDOWS-1256"), Encoder("WINDOWS-1257"),
        Encoder("CP932"),        Encoder("SHIFT_JIS"),    Encoder("GBK"),
        Encoder("BIG5"),         Encoder("CP949")};
    for (Encoder& encoder : encoders) {
      std::optional<std::string> bytes = encoder.encode(value);
      if (!bytes || !add_once({"\5" + *bytes}) || rereadings == 0) continue;
      // The second byte of à reads as a no-break space, which is trimmed from a key.
      if (!is_utf8(*bytes)) *bytes += '\xa0';
      if (is_utf8(*bytes) && *bytes != value) add_value(*bytes, rereadings - 1);
    }
    std::string dropped = fold_case(without(with_gaps(value), "?"));
    const auto letters = std::count_if(dropped.begin(), dropped.end(), is_letter);
    if (2 * static_cast<size_t>(letters) >= value.size()) {
      add_numbers_and_dates({std::move(dropped), Fidelity::kLossy});
    }
  }

  bool add_once(Spelling spelling) {
    const auto same = [&](const Spelling& other) {
      return other.text == spelling.text && other.fidelity == spelling.fidelity;
    };
    if (std::any_of(forms_.spellings.begin(), forms_.spellings.end(), same)) return false;
    forms_.spellings.push_back(std::move(spelling));
    return true;
  }

  ValueForms forms_;
};

}  // namespace

ValueForms forms_of_value(std::string_view value) {
  FormCollector collector;
  collector.add_value(value, 2);
  return collector.take();
}

}  // namespace atmost
