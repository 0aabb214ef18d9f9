// What other writers than LibreOffice and openpyxl put in a workbook. Those two are tried in
// tests/process/test_workbooks.py.
#include "config/input/sheet_reader.h"
#include "config/workbook/cell_text.h"
#include "tests/config/job_folder.h"
#include "tests/config/parts_in_text.h"

namespace atmost {
namespace {

TEST(Sheet, TextMayBeInlineInRunsOrEscapedAndCellsNeedNoAddress) {
  const auto table = open_sheet(
      std::make_unique<PartsInText>(
          "<x:sheetData><x:row><x:c t='s'><x:v>0</x:v></x:c>"
          "<x:c t='inlineStr'><x:is><x:t>name</x:t></x:is></x:c></x:row>"
          "<x:row><x:c><x:v> 1.5E+3 </x:v></x:c><x:c t='s'><x:v>1</x:v></x:c></x:row>"
          "<row r='7'><c r='B7' t='inlineStr'><is><r><t>a_x000D_</t></r>\n<r><t>_x005F_x0041_"
          "_xD83D__xDE00__x0000_</t></r></is></c></row></x:sheetData>\f"
          "<sst><si><t>id</t></si><si><r><t>田</t></r><r><t>中</t></r><rPh><t>タナカ</t></rPh></"
          "si></sst>"),
      {});
  std::vector<Words> rows;
  InputRow row;
  while (table->next(row)) rows.emplace_back(row.values.begin(), row.values.end());
  EXPECT_EQ(table->columns(), (Words{"id", "name"}));
  EXPECT_EQ(rows, (std::vector<Words>{{"1500", "田中"}, {"", "a\r_x0041_😀_x0000_"}}));
  EXPECT_EQ(row.line, 7);
}

TEST(Sheet, AFormulaThatAddsUpItsColumnIsATotal) {
  const auto refusal_with = [](const std::string& formula) {
    const auto row = [](const std::string& name, const std::string& cell) {
      return "<row><c t='str'><v>" + name + "</v></c><c" + cell + "</c></row>";
    };
    return refusal_of([&] {
      const auto table = open_sheet(
          std::make_unique<PartsInText>("<sheetData>" + row("id", " t='str'><v>amount</v>") +
                                        row("Ann", "><v>10</v>") + row("Bob", "><v>20</v>") +
                                        row("Cy", "><f>" + formula + "</f><v>30</v>") +
                                        "</sheetData>"),
          {.uses_every_column = true});
      for (InputRow each; table->next(each);) continue;
    });
  };
  for (const char* sum : {"SUM(B2:B3)", "SUM($B$2:B3)", "SUBTOTAL(9,B2:B3)", "SUBTOTAL(109,[a])"})
    EXPECT_THAT(refusal_with(sum), HasSubstr(":4: `Cy 30` looks like a total")) << sum;
  for (const char* other : {"SUM(C4:D4)", "SUM(C2:C3)", "B2+B3", "SUM(Other!B2:B3)"})
    EXPECT_THAT(refusal_with(other), testing::Not(HasSubstr("total"))) << other;
}

TEST(Sheet, AFormatDecidesOnlyTheKindAndTheLeadingZeros) {
  const std::vector<Words> cases = {
      {"7", "General", "7"},
      {"7", "\"INV-\"0000", "0007"},
      {"1234", "[<=99999]00000;00000\\-0000", "01234"},
      {"7.5", "00.00", "07.5"},
      {"7", "0.00 USD", "7"},
      {"1234.5", "USD #,##0.00", "1234.5"},
      {"1234.5", "SEK 0.00", "1234.5"},
      {"1234.5", "Rs.0", "1234.5"},
      {"1234.5", "S$0.00", "1234.5"},
      {"0.00001", "hh:mm:ss\\.000", "00:00:00.864"},
      {"0.00001", "hh:mm:ss:000", "00:00:00.864"},
      {"0.00001", "[ss].00", "00:00:00.864"},
      {"7", "00E+00", "7"},
      {"7", "[Red]_(* #,##0_)", "7"},
      {"-0", "0", "0"},
      {"99999999999999.99", "@", "100000000000000"},
      {"1234567890123456789", "0", "1234567890123460000"},
      {"46377", "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "2026-12-21"},
      {"46377.99999999999", "d/m/yy", "2026-12-22"},
      {"46377.5", "mmmm", "2026-12-21T12:00:00"},
      {"46377.5", "h:mm AM/PM", "2026-12-21T12:00:00"},
      {"0.00001", "mm:ss.000", "00:00:00.864"},
      {"59", "yyyy", "1900-02-28"},
      {"61", "yyyy", "1900-03-01"},
      {"60", "yyyy", ""}};
  for (const Words& c : cases) {
    std::string text;
    append_number(c[0], NumberFormat::of_code(c[1]), DateSystem::k1900, text);
    EXPECT_EQ(text, c[2]) << c[1];
  }
}

}  // namespace
}  // namespace atmost
