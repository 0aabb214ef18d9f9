#include "tests/config/job_folder.h"

namespace atmost {
namespace {

using namespace std::string_literals;

constexpr const char* kPayJob = "key = '{id}'\ncommand = ['echo', '{name}', '{amount}']\n";

// Latin-1 text as UTF-16.
std::string widened(const std::string& text, bool big_endian) {
  std::string out;
  for (const char c : text) out += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return out;
}

TEST(Csv, EverySavedFormGivesTheJobsOfTheCleanFile) {
  const std::string rows = "007,Zoë,10.50\nA-2,\"a,\"\"b\"\"\nc\",\"1,5\"\n";
  const std::string clean = "id,name,amount\n" + rows;
  const std::string latin = "id;name;amount\r\n007;Zo\xeb;10.50\r\nA-2;\"a,\"\"b\"\"\nc\";1,5\r\n";
  const std::vector<std::pair<std::string, std::string>> forms_and_notes = {
      {clean, ""},
      {"\xef\xbb\xbf" + clean, "byte-order mark"},
      {latin, "Windows-1252"},
      {latin, "semicolons"},
      {"\xff\xfe" + widened(latin, false), "UTF-16LE"},
      {"\xfe\xff" + widened(latin, true), "UTF-16BE"},
      {widened(latin, false), "UTF-16LE"},
      {"sep=;\r\n" + latin, "sep= line"},
      {"Payouts, December\r\n" + latin, "line 1 is skipped as a title"},
      {"id,name,amount\r\n007,Zoë,10.50\r\nA-2,\"a,\"\"b\"\"\r\nc\",\"1,5\"\r\n", "CRLF"},
      {"id,name,amount\r\r\n007,Zoë,10.50\r\r\nA-2,\"a,\"\"b\"\"\r\nc\",\"1,5\"\r\r\n", "CRLF"},
      {"id,name,amount\r007,Zoë,10.50\rA-2,\"a,\"\"b\"\"\rc\",\"1,5\"\r", "end in CR"},
      {"id\tname\tamount\n007\tZoë\t10.50\nA-2\t\"a,\"\"b\"\"\nc\"\t1,5\n", "tabs"},
      {"\n,,\nid,name,amount\n\n , ,\n" + rows + ",,\n,\n\x1a", ""},
      {"Payouts,,\n,,\n" + clean, "title: Payouts"},
      {"ID\n" + clean, "title: ID"},
      {"Exported,today\n\n" + clean, "title: Exported"},
      {" ID , \"Name\" ,AMOUNT\u00a0\n" + rows, ""},
      {clean.substr(0, clean.size() - 1), ""},
      {"amount,id,name,,\n10.50,007,Zoë,,\n\"1,5\",A-2,\"a,\"\"b\"\"\nc\",,\n", ""}};
  const JobFolder folder;
  for (const auto& [bytes, note] : forms_and_notes) {
    SCOPED_TRACE(bytes);
    const ReadJobs jobs = folder.read("in.csv", bytes, kPayJob);
    EXPECT_EQ(jobs.keys, (Words{"007", "A-2"}));
    EXPECT_EQ(jobs.commands,
              (std::vector<Words>{{"echo", "Zoë", "10.50"}, {"echo", "a,\"b\"\nc", "1,5"}}));
    EXPECT_THAT(jobs.notes, HasSubstr(note));
    EXPECT_EQ(folder.read("in.csv", bytes, "command = ['echo', '{id}', '{name}']").keys,
              (Words{"10.50,007,Zoë", "\"1,5\",A-2,\"a,\"\"b\"\"\nc\""}));
  }
  EXPECT_EQ(folder.read("in.csv", clean, kPayJob).notes, "");
}

TEST(Csv, RefusesWhatIsBrokenOrAmbiguous) {
  const std::string head = "id,name,amount\n";
  const std::vector<Words> cases = {
      {head + "1,\"a\nb\",2\n2,b\n", "in.csv:4: this row has 2 fields, not 3"},
      {head + "1,a,2,3\n", "in.csv:2: this row has 4 fields"},
      {head + "1,a,2\n2;b;3\n", "`delimiter`"},
      {head + "1,a,2\n2,\"b,3\n4,c,5\n", "in.csv:3: the quote opened here is never closed"},
      {head + "1,\"a,2\n2,\"b\",3\n", "in.csv:2: the quote opened here is unclosed"},
      {head + " ,a,2\n", "in.csv:2: empty key"},
      {"id,name,amount, Name\n", "in.csv:1: duplicate column `Name`"},
      {head + "1,a,2\n2,b\0,3\n"s, "in.csv:3: a NUL byte"},
      {head + "1,a,2\r2,b,3\n", "in.csv:2: some lines end in a lone carriage return"},
      {head + "1,a,2\n\xef\xbb\xbf" + head, "in.csv:3: this row repeats the column names"},
      {head + "1,a,2\nTotal,,2\n,,\n", "in.csv:3: `Total 2` looks like a total"},
      {"Payouts, December\n" + head + "1,a,2\n", "set skip_rows = 1"},
      {"1,a,\n" + head + "2,b,3\n", "in.csv:1: cannot tell whether this is a title"},
      {"id,name,amount,\n1,a,1,5\n", "in.csv:2: column 4 has the value `5` but no name"},
      {"1,a,2\n2,b,3\n", "set columns ="},
      {"id,nmae,amount\n", "job.toml:4: unknown column `name`"},
      {"id,nmae,amount\n", "did you mean `nmae`?"},
      {head + "1,Zoë,2\n2,Zo\xeb,3\n", "in.csv:3: byte 0xEB is not UTF-8"},
      {head + "1,Zo\xeb,2\n2,Zoë,3\n", "in.csv:3: this looks like UTF-8"},
      {head + "1,\xc8\xe2\xe0\xed,2\n", "in.csv:2: this is not UTF-8"},
      {head + "1,M\x9fller,2\n", "set `encoding`"},
      {head + "1, \x81,2\n", "in.csv:2: this is not valid Windows-1252"},
      {"\xff\xfe" + widened(head + "1,a,2", false) + "x", "in.csv:2: this is not valid UTF-16LE"},
      {"PK\3\4\0\0rest"s, "Save As > CSV"},
      {"", "the input is empty"}};
  const JobFolder folder;
  for (const Words& c : cases) {
    EXPECT_THAT(refusal_of([&] { folder.read("in.csv", c[0], kPayJob); }), HasSubstr(c[1])) << c[0];
  }
}

TEST(Csv, SettingsSettleWhatDetectionRefuses) {
  const std::vector<Words> cases = {// input, what settles it, the first value
                                    {"a;b,c\n1;2,3\n", "delimiter = ';'", "1"},
                                    {"amount\n1,5\n", "delimiter = ';'", "1,5"},
                                    {"List\na,b\n1,2\n", "skip_rows = 1", "1"},
                                    {"name\nSmith, John\n", "delimiter = 'tab'", "Smith, John"},
                                    {"7,x\n8,y\n", "columns = ['a', 'b']", "7"},
                                    {"2025,2026\n1,2\n", "skip_rows = 0", "1"},
                                    {"a\n\xc8\xe2\xe0\xed\n", "encoding = 'windows-1251'", "Иван"}};
  const JobFolder folder;
  for (const Words& c : cases) {
    const std::string setting = c[1].substr(0, c[1].find(' '));
    EXPECT_THAT(refusal_of([&] { folder.read("in.csv", c[0], "call = 'f'"); }), HasSubstr(setting));
    EXPECT_EQ(folder.read("in.csv", c[0], "call = 'f'\n" + c[1]).values.at(0).at(0), c[2]);
  }
}

TEST(Csv, NamedColumnsDoNotTurnAHeaderIntoAJob) {
  const JobFolder folder;
  const std::string job = "call = 'f'\ncolumns = ['a', 'b']\n";
  EXPECT_THAT(refusal_of([&] { folder.read("in.csv", "A;B\n1;2\n", job); }),
              HasSubstr("skip_rows = 1"));
  EXPECT_EQ(folder.read("in.csv", "A;B\n1;2\n", job + "skip_rows = 1").keys, Words{"1,2"});
}

TEST(Csv, ValuesArriveAsWritten) {
  const ReadJobs jobs = JobFolder().read(
      "in.csv", "id,name,amount\n1,\"$(touch x); 'a' \"\"b\"\"\",\n2, {id} ,5\"\n3,\"a\r\nb\",x",
      kPayJob);
  EXPECT_EQ(jobs.commands, (std::vector<Words>{{"echo", "$(touch x); 'a' \"b\"", ""},
                                               {"echo", " {id} ", "5\""},
                                               {"echo", "a\r\nb", "x"}}));
  EXPECT_EQ(jobs.lines, (std::vector<uint64_t>{2, 3, 4}));
  EXPECT_TRUE(jobs.ended_mid_line);
}

TEST(Csv, SaysWhatItIgnoresOrKeeps) {
  const JobFolder folder;
  const ReadJobs indexed = folder.read("in.csv", ",id,name,amount\n0,1,a,2\n", kPayJob);
  EXPECT_EQ(indexed.columns, (Words{"id", "name", "amount"}));
  EXPECT_THAT(indexed.notes, HasSubstr("column 1 has no name"));
  EXPECT_THAT(folder.read("in.csv", "id, name, amount\n1, a, 2\n", kPayJob).notes,
              HasSubstr("a space follows each delimiter"));
}

TEST(Csv, FindsTheEncodingLateInABigFile) {
  const std::string start = "a,b\n" + repeated("1," + std::string(1000, 'x') + "\n", 3000);
  const JobFolder folder;
  const ReadJobs jobs = folder.read("in.csv", start + "2,caf\xe9 \x80", "call = 'f'");
  EXPECT_EQ(jobs.keys.back(), "2,café €");
  EXPECT_THAT(jobs.notes, HasSubstr("Windows-1252"));
  EXPECT_THAT(refusal_of([&] { folder.read("in.csv", "é" + start + "2,caf\xe9\n", "call = 'f'"); }),
              HasSubstr("in.csv:3002: byte 0xE9"));
}

TEST(Csv, KeysIgnoreSpacesAndUnicodeSpelling) {
  const JobFolder folder;
  const std::string job = "call = 'f'\nkey = 'pay-{a}-{b}'";
  EXPECT_EQ(folder.read("in.csv", "a,b,c\n e\u0301 ,\u00a01,x\n", job).keys, Words{"pay-é-1"});
  EXPECT_THAT(refusal_of([&] { folder.read("in.csv", "a,b,c\n,,x\n", job); }),
              HasSubstr("empty key"));
}

}  // namespace
}  // namespace atmost
