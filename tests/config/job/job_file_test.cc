#include "config/text/units.h"
#include "tests/config/job_folder.h"

namespace atmost {
namespace {

using namespace std::chrono_literals;

constexpr const char* kEverySetting = R"(name = "payouts 2026/12"
input = "rows/in.csv"
key = "{id}"
duplicates = "skip"
missing = "cancel"
command = ["./pay", "{id}"]
env = { TO = "{iban}" }
stdin = "{body}"
workdir = "/usr/../usr"
max_parallel = 8
timeout = "1m30s"
rate = "20/s"
halt_after = 5
max_output = "64KiB"
queue = "bank"
sync_window = "auto"
guarantee = "at-least-once"
max_attempts = 7
reconcile = ["./ask", "{id}"]
on_finish = ["./tell", "{}"]
)";

TEST(JobFile, ReadsEverySettingAndStoresIt) {
  const JobFolder folder;
  const JobFile file = folder.load(kEverySetting);
  const JobSpec expected{.name = "payouts 2026/12",
                         .key = "{id}",
                         .duplicates = Duplicates::kSkip,
                         .missing = Missing::kCancel,
                         .argv = {"./pay", "{id}"},
                         .env = {{"TO", "{iban}"}},
                         .stdin_text = "{body}",
                         .workdir = "/usr",
                         .max_parallel = 8,
                         .timeout = 90s,
                         .start_interval = 50ms,
                         .halt_after = 5,
                         .max_output_bytes = 65536,
                         .queue = "bank",
                         .sync_window = 0,
                         .guarantee = Guarantee::kAtLeastOnce,
                         .max_attempts = 7,
                         .reconcile = {"./ask", "{id}"},
                         .on_finish = {"./tell", "{}"}};
  EXPECT_EQ(file.spec, expected);
  EXPECT_EQ(file.input_path, folder.path() + "/rows/in.csv");
  EXPECT_EQ(parse_spec(serialize_spec(expected)), expected);
}

TEST(JobFile, Defaults) {
  const JobFolder folder;
  const std::string start = "name = 'b'\ncount = 1_000_000_000_000\n";
  EXPECT_EQ(folder.load(start + "shell = 'x'").spec, (JobSpec{.name = "b",
                                                              .key = "{n}",
                                                              .action = Action::kShell,
                                                              .script = "x",
                                                              .workdir = folder.path()}));
  EXPECT_EQ(folder.load(start + "handler = ['x']").spec.sync_window, 0);
  EXPECT_EQ(folder.load(start + "call = 'x'").spec.sync_window, 0);
  EXPECT_EQ(folder.load("name = 'b'\n[[job]]\nkey = 'a'\nshell = 'x'").spec.sync_window, 1);
}

TEST(JobFile, AsWindowsEditorsSaveIt) {
  const JobFolder folder;
  const JobSpec clean = folder.load("name = 'café'\ncount = 1\nshell = '''\na\nb'''\n").spec;
  const std::string latin = "name = 'caf\xe9'\r\ncount = 1\r\nshell = '''\r\na\r\nb'''\r\n";
  std::string wide = "\xff\xfe";
  for (const char c : latin) wide += {c, '\0'};
  EXPECT_EQ(folder.load(latin).spec, clean);
  EXPECT_EQ(folder.load(wide).spec, clean);
  EXPECT_EQ(folder.load("\xef\xbb\xbfname = ' cafe\u0301'\rcount = 1\rshell = '''a\rb'''").spec,
            clean);
}

TEST(JobFile, RefusesWithLineAndRemedy) {
  const std::string start = "name = 'b'\ncount = 1\n";
  const std::string good = start + "command = ['true']\n";
  const std::string listed = "name = 'b'\n[[job]]\nkey = 'a'\n";
  const std::vector<Words> cases = {
      {good + "timout = '1s'", ":4: unknown setting `timout`; did you mean `timeout`?"},
      {good + "parallel = 2", "did you mean `max_parallel`?"},
      {good + "timeout = 30", ":4: `timeout` must be a time with its unit"},
      {good + "timeout = '0s'", ":4: `timeout` must be"},
      {good + "max_parallel = 1025", ":4: `max_parallel` must be a whole number from 1 to 1024"},
      {good + "max_parallel = '8'", "without quotes"},
      {good + "rate = '10'", ":4: `rate` must be"},
      {good + "missing = 'drop'", R"("refuse", "keep" or "cancel")"},
      {good + "max_attempts = 2", ":4: `max_attempts` applies only"},
      {good + "shell = 'x'", ":4: `shell` conflicts with `command` on line 3"},
      {good + "input = 'x.csv'", ":4: `input` conflicts with `count`"},
      {good + "delimiter = ';'", ":4: `delimiter` applies only"},
      {good + "key = 'n'", ":4: `key` names no column"},
      {good + "workdir = 'nowhere'", ":4: the folder"},
      {good + "stdin = '{n'", ":4: a stray {"},
      {good + "stdin = \"\\u0000\"", ":4: `stdin` must be text without a NUL"},
      {good + "[env]\nA = 'x'\ntimeout = '1s'", ":6: `timeout` is below [env]"},
      {good + "[env]\nATMOST_KEY = 'x'", ":5: `env.ATMOST_KEY` is set by atmost"},
      {good + "queue = \u201cq\u201d", "curly quotes"},
      {good + "workdir = \"C:\\Users\"", "single quotes"},
      {good + "name = 'c'", ":4: not valid TOML"},
      {start + "command = 'echo hi'", ":3: `command` must be a list"},
      {start + "command = []", ":3: `command` must be a list"},
      {start + "command = ['echo',\n 1]", ":4: `command` must be a list of strings"},
      {start + "command = ['echo',\n '{m}']", ":4: unknown column `m`; did you mean `n`?"},
      {start + "handler = ['cat', '{n}']", ":3: a `handler` serves many jobs"},
      {start + "handler = ['cat']\nenv = { A = '{n}' }", ":4: a `handler` serves many jobs"},
      {start + "handler = ['cat']\nstdin = ''", ":4: `stdin` cannot apply"},
      {start + "call = 'f'\nenv = { A = 'x' }", ":4: `env` cannot apply"},
      {start + "call = 'f'\nworkdir = '.'", ":4: `workdir` cannot apply"},
      {start + "call = 'f'\ntimeout = '1s'", ":4: `timeout` cannot stop"},
      {start, "add one of `command`"},
      {"count = 1\ncall = 'f'", "`name` is missing"},
      {"name = \"a\\nb\"\ncount = 1\ncall = 'f'", ":1: `name` must be printable"},
      {"name = 'b'\ncount = -1\ncall = 'f'", ":2: `count` must be"},
      {"name = 'b'\ninput = 'gone.csv'\ncall = 'f'", ":2: cannot read"},
      {"name = 'b'\ninput = 'x'\ncall = 'f'\nencoding = 'utf-8//IGNORE'", ":4: `encoding` must be"},
      {listed, ":2: a setting is missing"},
      {listed + "shell = 'x'\ntimeout = '1s'", ":5: `timeout` is a setting of the whole batch"},
      {listed + "shell = 'echo {key}'", ":4: {key} is inside a script"},
      {listed + "command = ['no-such-program']", ":2: the program `no-such-program`"}};
  const JobFolder folder;
  for (const Words& c : cases) {
    const std::string message = refusal_of([&] { folder.read(c[0]); });
    EXPECT_THAT(message, HasSubstr("job.toml:"));
    EXPECT_THAT(message, HasSubstr(c[1]));
  }
}

TEST(StoredSpec, RefusesWhatNoJobFileCouldSay) {
  const std::string stored = serialize_spec(JobFolder().load(kEverySetting).spec);
  const auto with = [&](const std::string& from, const std::string& to) {
    return std::string(stored).replace(stored.find(from), from.size(), to);
  };
  for (const std::string& text :
       {with(":8,", ":1025,"), with(":8,", ":4294967297,"), with(":8,", ":-1,"),
        with(":8,", ":1.5,"), with("\"/usr\"", "\"usr\""), with("\"command\"", "\"call\""),
        with("skip", "drop"), with("./pay", "\\u0000"), with("{body}", "{body"),
        with("{", "{\"more\":1,"), with("\"queue\"", "\"cue\""), std::string("[]"),
        std::string(100'000, '[')}) {
    EXPECT_THAT(refusal_of([&] { parse_spec(text); }), HasSubstr("the job's settings"));
  }
  try {
    parse_spec(with("\"version\":1", "\"version\":3"));
    FAIL() << "a newer version was read";
  } catch (const Error& error) {
    EXPECT_EQ(error.fault(), Fault::kUnusable);
  }
}

TEST(Units, ReadWhatPeopleWrite) {
  EXPECT_EQ(parse_duration("500ms"), 500ms);
  EXPECT_EQ(parse_duration("1.5 h"), 90min);
  EXPECT_EQ(parse_size("1MB"), 1'000'000);
  EXPECT_EQ(parse_size("1.5 KiB"), 1536);
  EXPECT_EQ(parse_rate("500/h"), 7200ms);
  EXPECT_EQ(parse_rate("3/10m"), 200s);
  EXPECT_EQ(parse_rate("3/s"), 333'333'334ns);
  for (const char* bad : {"", "5", "-1s", "1e3s", "s", "1x", "nan", "9999999999999999999999GiB",
                          "0/s", "1/0s", "4000d"}) {
    EXPECT_FALSE(parse_duration(bad) || parse_size(bad) || parse_rate(bad)) << bad;
  }
}

}  // namespace
}  // namespace atmost
