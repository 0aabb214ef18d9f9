#include "config/text/limits.h"

#include <sys/resource.h>

#include <functional>

#include "config/input/table_reader.h"
#include "tests/config/job_folder.h"

namespace atmost {
namespace {

// Sanitizers reserve terabytes of address space, which no cap allows.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr rlim_t kMemoryCap = RLIM_INFINITY;
#else
constexpr rlim_t kMemoryCap = rlim_t{256} << 20;
#endif

void expect_refusal_under_cap(const std::function<void()>& action, const char* pattern) {
  const auto capped = [&] {
    const rlimit cap{kMemoryCap, kMemoryCap};
    ATMOST_CHECK(setrlimit(RLIMIT_AS, &cap) == 0);
    fmt::print(stderr, "{}", refusal_of(action));
    std::_Exit(0);
  };
  EXPECT_EXIT(capped(), testing::ExitedWithCode(0), pattern);
}

// Reads `start`, and then `filler` without end.
void read_endless(const std::string& name, std::string start, char filler) {
  const auto source = [&](char* buffer, size_t size) {
    std::fill_n(buffer, size, filler);
    std::exchange(start, "").copy(buffer, size);
    return size;
  };
  TextStream text(source, name, Decoder("", ""));
  const auto table = open_table(text, name, {});
  InputRow row;
  table->next(row);
}

TEST(Limits, AnEndlessRowIsRefused) {
  expect_refusal_under_cap([] { read_endless("x.csv", "a,b\n1,", 'x'); }, "x.csv:2: .* 16 MiB");
  expect_refusal_under_cap([] { read_endless("x.csv", "a,b\n1,\"", '\n'); }, "x.csv:2: .* 16 MiB");
  expect_refusal_under_cap([] { read_endless("x.csv", "a", ','); }, "x.csv:1: .* 16384 columns");
  expect_refusal_under_cap([] { read_endless("x.txt", "", 'x'); }, "x.txt:1: .* 16 MiB");
  expect_refusal_under_cap([] { read_endless("x.jsonl", "{\"a\":", '['); }, "x.jsonl:1: .* 16 MiB");
}

TEST(Limits, AHugeInputIsRefusedUnread) {
  const JobFolder folder;
  std::filesystem::resize_file(folder.write("in.csv", "a\n"), kMaxInputBytes + 1);  // sparse
  expect_refusal_under_cap([&] { folder.read("name = 'b'\ninput = 'in.csv'\ncall = 'f'"); },
                           "64 GiB");
}

TEST(Limits, AHugeOrDeepJobFileIsRefused) {
  const JobFolder folder;
  const std::vector<Words> cases = {
      {repeated("a.", 200'000) + "a = 1", "nested deeper"},
      {"[" + repeated("'a'.", 200'000) + "a]", "nested deeper"},
      {"a = '''x''''\nb = " + std::string(200'000, '['), "job.toml:2: nested deeper"},
      {"a = [" + repeated("1,", kMaxSettingsItems) + "]", "500000 values"},
      {"a = [" + repeated("{},", kMaxSettingsItems - 2) + "]", "unknown setting"}};
  for (const Words& c : cases) expect_refusal_under_cap([&] { folder.load(c[0]); }, c[1].c_str());
  expect_refusal_under_cap([] { load_job_file("/dev/zero"); }, "8 MiB");
  const std::string busy = repeated("[{.", 100);
  EXPECT_EQ(
      folder.load("name = 'b' # " + busy + "\ncount = 1\nshell = \"\\\"" + busy + "\"").spec.script,
      "\"" + busy);
}

TEST(Limits, AValueMustFitItsArgument) {
  const JobFolder folder;
  const auto outcome = [&](size_t bytes, const std::string& settings) {
    return refusal_of(
        [&] { folder.read("in.csv", "id,v\n1,x\n2," + std::string(bytes, 'x') + "\n", settings); });
  };
  const std::string job = "key = '{id}'\ncommand = ['echo'";
  EXPECT_EQ(outcome(kMaxArgumentBytes, job + ", '{v}']"), "(accepted)");
  EXPECT_THAT(outcome(kMaxArgumentBytes, job + ", '-{v}']"),
              HasSubstr("in.csv:3: `v` is too long for an argument"));
  EXPECT_THAT(outcome(70'000, job + "]\nenv = { A = '{v}{v}' }"),
              HasSubstr("too long for a variable"));
  EXPECT_THAT(outcome(60'000, job + repeated(", '{v}'", 20) + "]"), HasSubstr("together"));
  EXPECT_EQ(outcome(kMaxRowBytes - 3, job + "]\nstdin = '{v}'"), "(accepted)");
  EXPECT_THAT(outcome(kMaxRowBytes - 2, job + "]\nstdin = '{v}'"), HasSubstr("16 MiB"));
  EXPECT_THAT(outcome(kMaxKeyBytes, "call = 'f'"), HasSubstr("set `key`"));
}

}  // namespace
}  // namespace atmost
