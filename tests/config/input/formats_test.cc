#include "tests/config/job_folder.h"

namespace atmost {
namespace {

TEST(JsonLines, ValuesArriveAsWritten) {
  const std::vector<Words> written_and_read = {
      {"12345678901234567890123", "12345678901234567890123"},
      {"10.50", "10.50"},
      {"-0", "-0"},
      {"1e999", "1e999"},
      {"true", "true"},
      {"null", ""},
      {R"({"a": [1.0, "}\u0000"]})", R"({"a": [1.0, "}\u0000"]})"},
      {R"("a\n\"\u00e9\ud83d\ude00")", "a\n\"é😀"}};
  const JobFolder folder;
  for (const Words& c : written_and_read) {
    EXPECT_EQ(folder.read("in.jsonl", R"({"id":1,"v": )" + c[0] + " }", "call = 'f'").values,
              (std::vector<Words>{{"1", c[1]}}));
  }
}

TEST(JsonLines, ColumnsGrowAndAbsentFieldsAreEmpty) {
  const ReadJobs jobs = JobFolder().read(
      "in.jsonl", "{\"id\":1,\"a\":2}\r\n\r\n{\"b\":3,\" ID\":4}\r\n", "call = 'f'\nkey = '{id}'");
  EXPECT_EQ(jobs.columns, (Words{"id", "a", "b"}));
  EXPECT_EQ(jobs.values, (std::vector<Words>{{"1", "2"}, {"4", "", "3"}}));
  EXPECT_EQ(jobs.lines, (std::vector<uint64_t>{1, 3}));
}

TEST(JsonLines, AnEmptyFileHasNoJobs) {
  EXPECT_EQ(JobFolder().read("in.jsonl", "", "command = ['echo', '{a}']").keys, Words{});
}

TEST(JsonLines, RefusesWhatIsBroken) {
  const std::vector<Words> cases = {{R"({"b":1})", "has no `a`"},
                                    {R"({"a":1,"b":2})", "set `key`"},
                                    {R"({"a":1,"A":2})", "duplicate column"},
                                    {R"({"a":"\u0000"})", "NUL"},
                                    {R"({"a":"\ud800"})", "surrogate"},
                                    {R"({"a":007})", "leading zero"},
                                    {R"({"a":NaN})", "expected a value"},
                                    {R"({"a":"x)", "closing quote"},
                                    {R"({"a":1}{"a":2})", "end of the line"},
                                    {R"([{"a":1}])", "jq -c"},
                                    {R"({"a":)" + std::string(100'000, '['), "nested deeper"}};
  const JobFolder folder;
  for (const Words& c : cases) {
    const std::string message = refusal_of(
        [&] { folder.read("in.jsonl", "{\"a\":0}\n" + c[0], "command = ['echo', '{a}']"); });
    EXPECT_THAT(message, HasSubstr("in.jsonl:2: "));
    EXPECT_THAT(message, HasSubstr(c[1]));
  }
}

TEST(PlainLines, EachLineIsOneValue) {
  const ReadJobs jobs =
      JobFolder().read("in.txt", "a, \"b\r\n\r\n c \r\nlast", "command = ['echo', '{line}']");
  EXPECT_EQ(jobs.values, (std::vector<Words>{{"a, \"b"}, {" c "}, {"last"}}));
  EXPECT_EQ(jobs.keys, (Words{"a, \"b", "c", "last"}));
  EXPECT_TRUE(jobs.ended_mid_line);
}

TEST(Formats, TheTextAndTheColumnsTellTheFormat) {
  const JobFolder folder;
  const auto keys = [&](const std::string& name, const std::string& bytes,
                        const std::string& more) {
    return folder.read(name, bytes, "call = 'f'\n" + more).keys;
  };
  EXPECT_EQ(keys("in", "a,b\nc\n", "key = '{line}'"), (Words{"a,b", "c"}));
  EXPECT_EQ(keys("in", "a\tb\n1\t2\n", "key = '{b}'"), Words{"2"});
  EXPECT_EQ(keys("in", "{\"b\":2,\"a\":1}\n", ""), Words{"1,2"});
  EXPECT_EQ(keys("in.TSV", "a,x\tb\n1,5\t2\n", ""), Words{"\"1,5\",2"});
  EXPECT_EQ(keys("in.csv", "a,b\n", "format = 'lines'"), Words{"a,b"});
  EXPECT_THAT(refusal_of([&] { keys("in", "a\nb\n", ""); }), HasSubstr("set format"));
  EXPECT_THAT(refusal_of([&] { keys("in", "line\nb\n", "key = '{line}'"); }),
              HasSubstr("set format"));
  EXPECT_THAT(refusal_of([&] { keys("in.txt", "a\tb\n1\t2\n", "key = '{a}'"); }),
              HasSubstr("set format"));
}

TEST(Formats, StandardInput) {
  const JobFolder folder;
  const std::string input = folder.write("piped", "id;x\n1;a\n2;b\n");
  const auto read_stdin = [&] {
    const bool good =
        std::freopen(input.c_str(), "r", stdin) != nullptr &&
        folder.read("name = 'b'\ninput = '-'\ncall = 'f'\nkey = '{x}'").keys == Words{"a", "b"};
    std::_Exit(good ? 0 : 1);
  };
  EXPECT_EXIT(read_stdin(), testing::ExitedWithCode(0), "");
}

TEST(Formats, Count) {
  const JobFolder folder;
  const ReadJobs jobs = folder.read("name = 'b'\ncount = 2\ncommand = ['echo', '{{{N}}}']");
  EXPECT_EQ(jobs.keys, (Words{"1", "2"}));
  EXPECT_EQ(jobs.commands.at(1), (Words{"echo", "{2}"}));
  EXPECT_EQ(folder.read("name = 'b'\ncount = 0\ncall = 'f'").keys, Words{});
}

TEST(Formats, InlineJobs) {
  const ReadJobs jobs = JobFolder().read(
      "name = 'b'\n[[job]]\nkey = ' a'\ncommand = ['echo', '{key}', '\"{{}}', '']\n"
      "[[job]]\nkey = 'b'\nshell = 'echo ${HOME}'\n");
  EXPECT_EQ(jobs.keys, (Words{"a", "b"}));
  EXPECT_EQ(jobs.lines, (std::vector<uint64_t>{2, 5}));
  EXPECT_EQ(jobs.commands,
            (std::vector<Words>{{"echo", "a", "\"{}", ""}, {"/bin/sh", "-c", "echo ${HOME}"}}));
}

}  // namespace
}  // namespace atmost
