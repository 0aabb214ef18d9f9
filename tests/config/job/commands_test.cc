#include "tests/config/job_folder.h"

namespace atmost {
namespace {

ReadJobs read_payout(const std::string& settings) {
  const JobFolder folder;
  // Stand-ins, so that the test does not depend on which interpreters are installed.
  for (const char* name : {"sh", "bash", "zsh", "env", "sudo", "timeout", "su", "docker", "python3",
                           "perl", "node", "awk", "ssh", "pay"}) {
    folder.write(name, "#!/bin/sh\n", true);
  }
  return folder.read("in.csv", "id,amount\n1,5\n", settings + "\nenv = { PATH = '.' }");
}

TEST(Scripts, APlaceholderInCodeIsRefusedWithTheSafeSpelling) {
  const std::vector<Words> cases = {
      {"shell = 'pay {amount}'", R"(env = { AMOUNT = "{amount}" } and write "$AMOUNT")"},
      {"shell = 'pay { Amount }'", "$AMOUNT"},
      {"shell = 'pay {amuont}'", "$AMOUNT"},
      {"shell = 'pay --amount ${amount}'", "$AMOUNT"},
      {"shell = 'f() { pay {amount}; }'", "$AMOUNT"},
      {"command = ['/bin/sh', '-c', 'pay {amount}']", "$AMOUNT"},
      {"command = ['bash', '-lc', '{amount}']", "$AMOUNT"},
      {"command = ['bash', '-euo', 'pipefail', '-c', '--', '{amount}']", "$AMOUNT"},
      {"command = ['env', 'A=1', 'zsh', '-c', '-e', '{amount}']", "$AMOUNT"},
      {"command = ['sudo', '-u', 'x', 'timeout', '5', 'sh', '-c', '{amount}']", "$AMOUNT"},
      {"command = ['docker', 'run', 'image', 'sh', '-c', '{amount}']", "$AMOUNT"},
      {"command = ['su', 'bob', '--command=pay {amount}']", "$AMOUNT"},
      {"command = ['python3', '-uc', 'pay({amount})']", "os.environ[\"AMOUNT\"]"},
      {"command = ['perl', '-e', '1;', '-le', 'pay {amount}']", "$ENV{AMOUNT}"},
      {"command = ['node', '--eval', 'pay({amount})']", "process.env.AMOUNT"},
      {"command = ['awk', '-F', ',', '$1 == {amount}']", "ENVIRON"},
      {"command = ['ssh', '-p', '22', 'host', 'pay', '{amount}']", "stdin = "},
      {"reconcile = ['sh', '-c', 'grep {amount}']\nshell = 'x'", "$AMOUNT"}};
  for (const Words& c : cases) {
    const std::string message = refusal_of([&] { read_payout(c[0]); });
    EXPECT_THAT(message, HasSubstr("job.toml:3: ")) << c[0];
    EXPECT_THAT(message, HasSubstr(c[1])) << c[0];
  }
}

TEST(Scripts, TheirOwnBracesAndSafeValuesWork) {
  const std::vector<Words> settings_and_last_argument = {
      {"shell = 'echo ${AMOUNT} ${A:-${B}} {a,b} {}'", "echo ${AMOUNT} ${A:-${B}} {a,b} {}"},
      {"shell = \"awk '{print}' | awk '{if (x) {print $1}}'\"",
       "awk '{print}' | awk '{if (x) {print $1}}'"},
      {"shell = 'read amount; echo ${amount}'", "read amount; echo ${amount}"},
      {"shell = 'echo {{amount}} ${{A}}'", "echo {amount} ${A}"},
      {"command = ['perl', '-e', 'print $ENV{AMOUNT}']", "print $ENV{AMOUNT}"},
      {"command = ['python3', '-c', 'x = {1: {2: 3}}']", "x = {1: {2: 3}}"},
      {"command = ['sh', '-c', 'pay \"${1}\"', 'sh', '{amount}']", "5"},
      {"command = ['python3', '-c', 'pass', '-c', '{amount}']", "5"},
      {"command = ['python3', 'pay.py', '-c', '{amount}']", "5"},
      {"command = ['sh', 'pay.sh', '-c', '{amount}']", "5"},
      {"command = ['awk', '-f', 'pay.awk', '{amount}']", "5"},
      {"command = ['pay', '--via', 'ssh', 'host', '-c', '{amount}']", "5"}};
  for (const Words& c : settings_and_last_argument) {
    EXPECT_EQ(read_payout(c[0]).commands.at(0).back(), c[1]);
  }
}

TEST(Programs, MustExistAndBeRunnable) {
  const JobFolder folder;
  folder.write("good", "#!/bin/sh\n", true);
  folder.write("plain", "#!/bin/sh\n");
  folder.write("dos", "#!/bin/sh\r\n", true);
  folder.write("orphan", "#!/no/such/shell -e\n", true);
  const std::vector<Words> cases = {
      {"command = ['./gone']", "job.toml:3: the program `./gone` does not exist"},
      {"command = ['./plain']", "chmod +x"},
      {"command = ['good']", "write \"./good\""},
      {"command = ['echo hi']", "its own string"},
      {"handler = ['./dos']", "Windows line ends"},
      {"command = ['./orphan']", "needs /no/such/shell"},
      {"call = 'f'\nreconcile = ['./gone']", "job.toml:4: the program"},
      {"call = 'f'\non_finish = ['./gone']", "job.toml:4: the program"},
      {"command = ['./{line}']", "in.txt:3: the program `./gone`"}};
  for (const Words& c : cases) {
    EXPECT_THAT(refusal_of([&] { folder.read("in.txt", "good\ngood\ngone\n", c[0]); }),
                HasSubstr(c[1]));
  }
  EXPECT_EQ(find_program("good", "/", "/nowhere:" + folder.path()), folder.path() + "/good");
  EXPECT_EQ(find_program("tmp", "/", "/"), std::nullopt);
}

TEST(Invocation, FillsVariablesAndInputAndReconciles) {
  const JobSpec spec{.argv = {"pay", "{b}{a}"},
                     .env = {{"A", "<{a}>"}},
                     .stdin_text = "{b}\n",
                     .reconcile = {"ask", "{a}"}};
  const std::vector<std::string_view> row = {"{b}", "x y"};
  Invocation out;
  InvocationBuilder(spec, {"A", "B"}, InvocationBuilder::Purpose::kJob).build(row, out);
  EXPECT_EQ(out.argv, (Words{"pay", "x y{b}"}));
  EXPECT_EQ(out.stdin_text, "x y\n");
  InvocationBuilder(spec, {"A", "B"}, InvocationBuilder::Purpose::kReconcile).build(row, out);
  EXPECT_EQ(out.argv, (Words{"ask", "{b}"}));
  EXPECT_EQ(out.env, Words{"A=<{b}>"});
  EXPECT_EQ(out.stdin_text, std::nullopt);
}

}  // namespace
}  // namespace atmost
