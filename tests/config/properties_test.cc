#include <rapidcheck.h>

#include <nlohmann/json.hpp>
#include <set>

#include "config/input/csv_splitter.h"
#include "config/input/key_maker.h"
#include "config/input/table_reader.h"
#include "config/job/key_template.h"
#include "config/job/script.h"
#include "config/keys/keys.h"
#include "config/keys/lookalikes.h"
#include "config/text/units.h"
#include "tests/config/job_folder.h"

namespace atmost {
namespace {

// Text made of everything that some parser treats specially.
std::string tricky_text(const Words& pieces = {"a", "7", " ", ",", ";", "\t", "\"", "\n", "{", "}",
                                               "\\", "é", "😀"}) {
  std::string text;
  for (size_t i = *rc::gen::inRange<size_t>(0, 12); i > 0; --i) text += *rc::gen::elementOf(pieces);
  return text;
}

// Reads `bytes` in pieces of one random size, as from a pipe.
std::vector<Words> read_in_pieces(std::string_view bytes, const std::string& name) {
  const size_t piece = *rc::gen::inRange<size_t>(1, 40);
  const auto source = [&](char* buffer, size_t) {
    const size_t got = bytes.copy(buffer, piece);
    bytes.remove_prefix(got);
    return got;
  };
  TextStream text(source, name, Decoder("", ""));
  const auto table = open_table(
      text, name,
      {.options = {.summary_rows = SummaryRows::kAllow}, .used = {"id"}, .has_key = true});
  std::vector<Words> rows;
  for (InputRow row; table->next(row);) rows.emplace_back(row.values.begin(), row.values.end());
  return rows;
}

std::vector<Words> tricky_rows() {
  std::vector<Words> rows;
  for (size_t i = *rc::gen::inRange<size_t>(0, 8); i > 0; --i) {
    rows.push_back({std::to_string(i), tricky_text(), tricky_text()});
  }
  return rows;
}

std::string doubled(const std::string& text, std::string_view special) {
  std::string out;
  for (const char c : text) out.append(special.find(c) == special.npos ? 1 : 2, c);
  return out;
}

TEST(Properties, CsvReadsBackHoweverItIsWritten) {
  EXPECT_TRUE(rc::check([] {
    const std::string delimiter = *rc::gen::elementOf(Words{",", ";", "\t", "|"});
    const std::string end = *rc::gen::elementOf(Words{"\n", "\r\n", "\r"});
    std::string file = *rc::gen::elementOf(Words{"", "\xef\xbb\xbf", "Title" + end, end});
    file += "ID" + delimiter + "x" + delimiter + "y";
    const auto rows = tricky_rows();
    for (const Words& row : rows) {
      // Lines inside quotes could be taken for rows, unless the whole row is quoted.
      const bool one_line = (row[1] + row[2]).find('\n') == std::string::npos;
      for (const std::string& value : row) {
        file += &value == row.data() ? end : delimiter;
        const bool bare = one_line && value.find_first_of(delimiter + "\"\n") == value.npos;
        file += bare ? value : '"' + doubled(value, "\"") + '"';
      }
    }
    RC_ASSERT(read_in_pieces(file + *rc::gen::elementOf(Words{"", end}), "in.csv") == rows);
  }));
}

// Detection reads a small file whole, so the test above never ends a window inside a record.
TEST(Properties, ARecordCutShortIsNeverTakenForAWholeOne) {
  EXPECT_TRUE(rc::check([] {
    const std::string text = tricky_text({"a", " ", ",", "\"", "\"\"", "\r", "\n"});
    CsvSplitter whole(',');
    const auto expected = whole.split(text, true);
    for (size_t cut = 0; cut <= text.size(); ++cut) {
      CsvSplitter part(',');
      const auto result = part.split(std::string_view(text).substr(0, cut), false);
      if (result == CsvSplitter::Result::kNeedMore) continue;
      const bool same =
          result == expected && part.fields() == whole.fields() && part.bytes() == whole.bytes();
      RC_ASSERT(same);
    }
  }));
}

TEST(Properties, JsonLinesReadBackWhatALibraryWrote) {
  EXPECT_TRUE(rc::check([] {
    auto rows = tricky_rows();
    std::string file;
    for (Words& row : rows) {
      const bool ascii = *rc::gen::arbitrary<bool>();
      const nlohmann::json nested = {{row[2], {1, row[2]}}};
      file +=
          nlohmann::json{{"id", row[0]}, {"x", row[1]}, {"y", nested}}.dump(-1, ' ', ascii) + "\n";
      row[2] = nested.dump(-1, ' ', ascii);
    }
    RC_ASSERT(read_in_pieces(file, "in.jsonl") == rows);
  }));
}

TEST(Properties, DecodingDoesNotDependOnWhereReadsEnd) {
  EXPECT_TRUE(rc::check([] {
    const bool latin = *rc::gen::arbitrary<bool>();
    std::string file = std::string(70, 'a') + "\r\n";
    std::vector<Words> rows = {{std::string(70, 'a')}};
    for (size_t i = *rc::gen::inRange<size_t>(0, 2000); i > 0; --i) {
      file += latin ? "caf\xe9 \x80\r\n" : "café €\r\n";
      rows.push_back({"café €"});
    }
    RC_ASSERT(read_in_pieces(file, "in.txt") == rows);
  }));
}

TEST(Properties, DoubledBracesAreBracesAndValuesAreNotScanned) {
  EXPECT_TRUE(rc::check([] {
    const std::string before = tricky_text();
    const std::string value = tricky_text();
    const std::string after = tricky_text();
    const std::string_view cell = value;
    std::string out;
    Template::parse(doubled(before, "{}") + "{a}" + doubled(after, "{}"), "")
        .append_to(out, {&cell, 1});
    RC_ASSERT(out == before + value + after);
    RC_ASSERT(script_text(doubled(before, "{}")) == before);
  }));
}

TEST(Properties, DifferentRowsNeverShareAKey) {
  EXPECT_TRUE(rc::check([] {
    // The same text, cut into two cells at every place.
    const std::string text = "a" + tricky_text({"a", ",", "\""});
    KeyMaker maker(std::nullopt, {"x", "y"});
    std::set<std::string> keys;
    for (size_t cut = 0; cut <= text.size(); ++cut) {
      const std::string_view whole = text;
      keys.emplace(maker.make(std::vector{whole.substr(0, cut), whole.substr(cut)}));
    }
    RC_ASSERT(keys.size() == text.size() + 1);
  }));
}

TEST(Properties, CountedKeysLeadBackToTheirRows) {
  EXPECT_TRUE(rc::check([] {
    const Words pieces = {"1", "0", "a", " ", "{n}", "{{", "e\u0301"};
    const std::string key = tricky_text(pieces) + "{n}" + tricky_text(pieces);
    const auto n = *rc::gen::inRange<uint64_t>(1, 1'000'000'000'001);
    RC_ASSERT(counted_row(key, counted_key(key, n)).value_or(0) == n);
  }));
}

TEST(Properties, DurationsAddUp) {
  EXPECT_TRUE(rc::check([](uint8_t hours, uint16_t ms) {
    RC_ASSERT(parse_duration(fmt::format("{}h{}ms", hours, ms)).value().count() ==
              (hours * int64_t{3'600'000} + ms) * 1'000'000);
  }));
}

TEST(Properties, ARoundedNumberLooksLikeItsOriginal) {
  EXPECT_TRUE(rc::check([] {
    const auto n = *rc::gen::inRange<uint64_t>(100'000'000'000, UINT64_MAX);
    const int decimals = *rc::gen::inRange(0, 15);
    Lookalikes lookalikes;
    const std::string whole = std::to_string(n);
    const std::string rounded = fmt::format("{:.{}E}", static_cast<long double>(n), decimals);
    lookalikes.add(std::vector<std::string_view>{whole}, 0);
    lookalikes.seal();
    RC_ASSERT(lookalikes.find(std::vector<std::string_view>{rounded}).has_value());
  }));
}

}  // namespace
}  // namespace atmost
