#include "config/job/exit_codes.h"

#include <algorithm>
#include <array>

namespace atmost {
namespace {

// Those that can follow a request which has left: a reply that is garbled (1, 8, 61, 100), cut off
// (18, 52, 56), late (28) or too large (63); a broken stream (16, 55, 92, 95); a failure to store
// the reply (23, 27), to read or rewind the body (26, 65), to follow redirects (47) or to close
// (80).
constexpr std::array<uint32_t, 19> kCurlDoubts = {1,  8,  16, 18, 23, 26, 27, 28, 47, 52,
                                                  55, 56, 61, 63, 65, 80, 92, 95, 100};

std::string_view program_name(std::string_view path) { return path.substr(path.rfind('/') + 1); }

// Programs that pass on the exit code of another.
bool passes_code_on(std::string_view program) {
  constexpr std::array<std::string_view, 13> kNames = {
      "sh",    "bash",   "dash",  "env",    "timeout", "nice", "ionice",
      "nohup", "setsid", "flock", "stdbuf", "sudo",    "time"};
  return std::find(kNames.begin(), kNames.end(), program_name(program)) != kNames.end();
}

bool has_word_curl(std::string_view text) {
  for (size_t start = 0; start < text.size();) {
    const size_t end = std::min(text.find_first_of(" \t\n;&|()`\"'", start), text.size());
    if (program_name(text.substr(start, end - start)) == "curl") return true;
    start = end + 1;
  }
  return false;
}

bool runs_curl(const std::vector<std::string>& argv) {
  if (program_name(argv.at(0)) == "curl") return true;
  return passes_code_on(argv[0]) && std::any_of(argv.begin(), argv.end(), has_word_curl);
}

// 124 is that of timeout(1), and a shell reports a signal as 128 plus its number.
bool doubted_by_default(const std::vector<std::string>& argv, uint32_t code) {
  if (code == 124 || (code > 128 && code <= 128 + 31)) return true;
  if (!std::binary_search(kCurlDoubts.begin(), kCurlDoubts.end(), code)) return false;
  // In a script, 1 is far likelier to be the script's own "no".
  return code == 1 ? program_name(argv.at(0)) == "curl" : runs_curl(argv);
}

}  // namespace

std::optional<Answer> answer_by_settings(const JobSpec& spec, uint32_t code) {
  const auto has = [](const std::vector<uint32_t>& codes, uint32_t wanted) {
    return std::binary_search(codes.begin(), codes.end(), wanted);
  };
  if (has(spec.retry_on, code)) return Answer::kLater;
  if (spec.doubt_on &&
      (has(*spec.doubt_on, code) || has(*spec.doubt_on, setting_type::CodesOrAll::kAll))) {
    return Answer::kCannotTell;
  }
  return std::nullopt;
}

Answer answer_of_exit(const JobSpec& spec, const std::vector<std::string>& argv, uint32_t code) {
  if (code == 0) return Answer::kDone;
  if (const std::optional<Answer> answer = answer_by_settings(spec, code)) return *answer;
  return !spec.doubt_on && doubted_by_default(argv, code) ? Answer::kCannotTell : Answer::kNo;
}

}  // namespace atmost
