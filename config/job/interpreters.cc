#include "config/job/interpreters.h"

#include <algorithm>

namespace atmost {
namespace {

// Where the code stands among an interpreter's arguments.
enum class CodeIn {
  kOption,        // it is the value of an option, before any operand: python -c CODE
  kAnyOption,     // the same, also after operands: su USER -c CODE
  kFlaggedFirst,  // it is the first operand, if a flag says so: sh -c -e CODE
  kFirst,         // it is the first operand, unless a flag names a file: awk CODE
  kAfterFirst,    // it is all that follows the first operand: ssh HOST CODE...
};

struct Interpreter {
  std::string_view names;  // each of these lists has spaces between its words
  CodeIn code_in;
  std::string_view letters;  // the options that `code_in` speaks of
  std::string_view long_options;
  std::string_view valued_letters;  // other options that take a value
  std::string_view variable;
};

constexpr Interpreter kInterpreters[] = {
    {"sh bash rbash dash ash zsh ksh mksh yash posh csh tcsh", CodeIn::kFlaggedFirst, "c", "", "oO",
     kShellVariable},
    {"fish", CodeIn::kOption, "cC", "--command", "", kShellVariable},
    {"su runuser flock script sg", CodeIn::kAnyOption, "c", "--command --session-command", "gGsuwE",
     kShellVariable},
    {"env", CodeIn::kOption, "S", "--split-string", "uC", "${@}"},
    {"python pypy", CodeIn::kOption, "c", "", "WX", "os.environ[\"@\"]"},
    {"perl", CodeIn::kOption, "eE", "", "IMm", "$ENV{@}"},
    {"ruby", CodeIn::kOption, "e", "", "IrCE", "ENV[\"@\"]"},
    {"node nodejs bun", CodeIn::kFlaggedFirst, "ep", "--eval --print", "r", "process.env.@"},
    {"php", CodeIn::kOption, "rBRE", "--run", "dc", "getenv(\"@\")"},
    {"lua luajit", CodeIn::kOption, "e", "", "l", "os.getenv(\"@\")"},
    {"Rscript", CodeIn::kOption, "e", "", "", "Sys.getenv(\"@\")"},
    {"pwsh powershell", CodeIn::kOption, "c", "-Command -command", "", "$env:@"},
    {"awk gawk mawk nawk", CodeIn::kFirst, "f", "--file", "vF", "ENVIRON[\"@\"]"},
    {"ssh", CodeIn::kAfterFirst, "", "", "BbcDEeFIiJLlmOopQRSWw", kRemoteScript},
};

constexpr std::string_view kWrappers =
    "env sudo doas timeout nice ionice nohup setsid stdbuf chrt taskset time xargs busybox flock "
    "runuser chroot systemd-run sshpass";
constexpr std::string_view kValuedLongOptions = "--rcfile --init-file --require --input-type";

bool lists_word(std::string_view list, std::string_view word) {
  while (!list.empty()) {
    const size_t length = std::min(list.find(' '), list.size());
    if (list.substr(0, length) == word) return true;
    list.remove_prefix(std::min(length + 1, list.size()));
  }
  return false;
}

// "python" for /usr/bin/python3.11.
std::string_view program_family(std::string_view path) {
  path.remove_prefix(path.rfind('/') + 1);
  return path.substr(0, path.find_last_not_of("0123456789.") + 1);
}

struct ParsedOption {
  bool selects = false;         // it is one of the interpreter's `letters` or `long_options`
  bool value_attached = false;  // for one that selects
  bool skips_next = false;      // for any other
};

ParsedOption parse_option(const Interpreter& interpreter, std::string_view option) {
  const std::string_view name = option.substr(0, option.find('='));
  if (lists_word(interpreter.long_options, name)) return {true, name != option};
  if (option.starts_with("--")) return {.skips_next = lists_word(kValuedLongOptions, option)};
  ParsedOption parsed;
  for (size_t i = 1; i < option.size(); ++i) {
    const bool ends = i + 1 == option.size();
    if (interpreter.letters.find(option[i]) != std::string_view::npos) {
      if (interpreter.code_in != CodeIn::kFlaggedFirst) return {true, !ends};
      parsed.selects = true;
    } else if (interpreter.valued_letters.find(option[i]) != std::string_view::npos) {
      // Shells take the value of -o from the next argument even in mid-cluster.
      parsed.skips_next = ends || interpreter.code_in == CodeIn::kFlaggedFirst;
      if (interpreter.code_in != CodeIn::kFlaggedFirst) break;
    }
  }
  return parsed;
}

void mark_scripts(const Interpreter& interpreter, const std::vector<std::string>& argv, size_t at,
                  std::vector<std::string_view>& scripts) {
  const CodeIn code_in = interpreter.code_in;
  bool flagged = false;
  bool past_first = false;
  for (; at < argv.size(); ++at) {
    const std::string& argument = argv[at];
    if (argument.starts_with('-') || argument.starts_with('+')) {
      const ParsedOption option = parse_option(interpreter, argument);
      flagged = flagged || option.selects;
      const bool holds_code = code_in == CodeIn::kOption || code_in == CodeIn::kAnyOption;
      if (option.selects && (holds_code || option.value_attached) && code_in != CodeIn::kFirst) {
        if (!option.value_attached) ++at;
        if (at < argv.size()) scripts[at] = interpreter.variable;
        // Python hands all that follows to the script.
        if (interpreter.names.starts_with("python") || !holds_code) return;
      } else if (option.skips_next) {
        ++at;
      }
    } else if (code_in == CodeIn::kAfterFirst && past_first) {
      std::fill(scripts.begin() + static_cast<long>(at), scripts.end(), interpreter.variable);
      return;
    } else if (code_in == CodeIn::kAfterFirst || code_in == CodeIn::kAnyOption) {
      past_first = true;
    } else {
      if (code_in == (flagged ? CodeIn::kFlaggedFirst : CodeIn::kFirst)) {
        scripts[at] = interpreter.variable;
      }
      return;
    }
  }
}

}  // namespace

std::vector<std::string_view> find_scripts(const std::vector<std::string>& argv) {
  std::vector<std::string_view> scripts(argv.size());
  const bool wrapped = !argv.empty() && lists_word(kWrappers, program_family(argv[0]));
  constexpr size_t kMostInterpreters = 64;  // each one scans the arguments after it
  size_t found = 0;
  for (size_t i = 0; i < argv.size() && found < kMostInterpreters; ++i) {
    for (const Interpreter& interpreter : kInterpreters) {
      if (!lists_word(interpreter.names, program_family(argv[i]))) continue;
      // "sh -c" is telling anywhere, as after `docker run IMAGE`. A bare "ssh" may be a mere word.
      const bool telling =
          interpreter.code_in == CodeIn::kOption || interpreter.code_in == CodeIn::kFlaggedFirst;
      if (i == 0 || wrapped || telling) mark_scripts(interpreter, argv, i + 1, scripts);
      ++found;
    }
  }
  return scripts;
}

}  // namespace atmost
