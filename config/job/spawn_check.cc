#include "config/job/spawn_check.h"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "common/error.h"
#include "common/text.h"
#include "config/job/invocation.h"
#include "config/text/limits.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

constexpr size_t kBytesPerString = sizeof(char*) + 1;  // what execve(2) counts beside the text

// Whether the kernel has been told how to run such files, by their ending or their first bytes.
bool has_registered_format(const std::string& path, std::string_view start) {
  const std::string ending = std::filesystem::path(path).extension();
  std::string hex;
  for (const char c : start) hex += fmt::format("{:02x}", static_cast<unsigned char>(c));
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc/sys/fs/binfmt_misc", error), end;
       !error && entry != end; entry.increment(error)) {
    std::ifstream format(entry->path());
    for (std::string line; std::getline(format, line);) {
      if (line == "extension " + ending) return true;
      if (line.starts_with("magic ") && hex.find(line.substr(6)) != std::string::npos) return true;
    }
  }
  return false;
}

// A shell runs a script that has no #! line by itself, so its author may never have noticed.
std::optional<std::string> missing_shebang(const std::string& path, std::string_view start) {
  const bool binary = start.starts_with("\177ELF") || start.find('\0') != std::string_view::npos;
  if (binary || has_registered_format(path, start)) return std::nullopt;
  if (start.starts_with("\xef\xbb\xbf#!")) {
    return fmt::format("the script {} has a byte order mark before its #!; save it without one",
                       printable(path));
  }
  return fmt::format(
      "the script {} does not say what runs it; make its very first line #!/bin/sh, or the like",
      printable(path));
}

// A script whose #! line names no program fails to start, with a puzzling "No such file".
std::optional<std::string> shebang_problem(const std::string& path, const std::string& workdir) {
  std::string start(256, '\0');
  std::ifstream file(path, std::ios::binary);
  if (!file) return std::nullopt;  // a program may be executable and not readable
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  if (!start.starts_with("#!")) return missing_shebang(path, start);
  const std::string line = start.substr(2, start.find_first_of("\n\0", 0, 2) - 2);
  if (line.ends_with('\r')) {
    return fmt::format("the script {} has Windows line ends; convert it with dos2unix",
                       printable(path));
  }
  const std::string words(trim(line));
  const std::string interpreter = words.substr(0, words.find_first_of(" \t"));
  if (interpreter.empty()) return missing_shebang(path, line);
  if (find_program(interpreter, workdir, "")) return std::nullopt;
  return fmt::format("the script {} needs {}, which does not exist; correct its first line",
                     printable(path), printable(interpreter));
}

std::string longest_column(const Template& text, std::span<const std::string_view> values) {
  const auto& all = text.placeholders();
  const auto longest = std::max_element(all.begin(), all.end(), [&](const auto& a, const auto& b) {
    return values[a.column].size() < values[b.column].size();
  });
  return longest == all.end() ? "the text" : fmt::format("`{}`", excerpt(longest->name));
}

}  // namespace

std::optional<std::string> program_problem(const std::string& program, const std::string& workdir,
                                           const std::optional<std::string>& search_path) {
  const char* const own_path = std::getenv("PATH");
  const std::string path = search_path.value_or(own_path != nullptr ? own_path : "/bin:/usr/bin");
  if (const auto found = find_program(program, workdir, path)) {
    return shebang_problem(*found, workdir);
  }
  std::error_code ignored;
  const bool here =
      std::filesystem::is_regular_file(std::filesystem::path(workdir) / program, ignored);
  const bool has_folder = program.find('/') != std::string::npos;
  const std::string name = printable(program.substr(0, 512));
  if (here && has_folder) {
    return fmt::format("the program `{}` is not executable; run chmod +x on it", name);
  }
  if (here) return fmt::format("the program `{0}` is not found in PATH; write \"./{0}\"", name);
  const char* const remedy = program.find(' ') != std::string::npos
                                 ? "give each argument its own string, or use `shell`"
                                 : "correct its name, or install it";
  if (has_folder) {
    return fmt::format("the program `{}` does not exist, seen from {}; {}", name,
                       printable(workdir), remedy);
  }
  return fmt::format("the program `{}` is not found in PATH; {}", name, remedy);
}

SpawnCheck::SpawnCheck(TemplateList argv, TemplateList env, TemplateList stdin_text,
                       std::string workdir)
    : argv_(std::move(argv)),
      env_(std::move(env)),
      stdin_text_(std::move(stdin_text)),
      workdir_(std::move(workdir)) {
  ATMOST_CHECK(!argv_.empty());
  for (const SettingTemplate& variable : env_) {
    const auto& placeholders = variable.text.placeholders();
    const std::string& start = placeholders.empty() ? variable.text.tail() : placeholders[0].before;
    if (start.starts_with("PATH=")) path_variable_ = variable.text;
  }
  program_varies_ = !argv_[0].text.placeholders().empty() ||
                    (path_variable_ && !path_variable_->placeholders().empty());

  size_t placeholders = 1;
  size_t literal_bytes = 0;
  size_t width = 0;
  for (const TemplateList* list : {&argv_, &env_, &stdin_text_}) {
    for (const SettingTemplate& item : *list) {
      literal_bytes += item.text.tail().size() + kBytesPerString;
      for (const auto& placeholder : item.text.placeholders()) {
        literal_bytes += placeholder.before.size();
        width = std::max(width, placeholder.column + 1);
        ++placeholders;
      }
    }
  }
  safe_value_bytes_ =
      (kMaxArgumentBytes - std::min(literal_bytes, kMaxArgumentBytes)) / placeholders;

  const std::vector<std::string_view> blank_row(width);
  auto problem = size_problem(blank_row);
  if (!problem && !program_varies_) problem = lookup_problem(blank_row);
  if (problem) refuse("{}{}", argv_[0].where, *problem);
}

std::optional<std::string> SpawnCheck::problem(std::span<const std::string_view> values) {
  const auto is_long = [&](std::string_view value) { return value.size() > safe_value_bytes_; };
  if (std::any_of(values.begin(), values.end(), is_long)) {
    if (auto problem = size_problem(values)) return problem;
  }
  return program_varies_ ? lookup_problem(values) : std::nullopt;
}

std::optional<std::string> SpawnCheck::size_problem(
    std::span<const std::string_view> values) const {
  size_t total = 0;
  for (const TemplateList* list : {&argv_, &env_}) {
    for (const SettingTemplate& item : *list) {
      const size_t size = item.text.expanded_size(values);
      total += size + kBytesPerString;
      if (size <= kMaxArgumentBytes) continue;
      return fmt::format(
          "{} is too long for {}: {} bytes, where the limit is {}; pass it through `stdin`",
          longest_column(item.text, values), list == &env_ ? "a variable" : "an argument", size,
          kMaxArgumentBytes);
    }
  }
  if (total > kMaxInvocationBytes) {
    return fmt::format(
        "the arguments and variables are too long: {} bytes together, where the limit is {}; pass "
        "long values through `stdin`",
        total, kMaxInvocationBytes);
  }
  if (!stdin_text_.empty() && stdin_text_[0].text.expanded_size(values) > kMaxStdinBytes) {
    return fmt::format("`stdin` is longer than the limit of {} MiB", kMaxStdinBytes >> 20);
  }
  return std::nullopt;
}

std::optional<std::string> SpawnCheck::lookup_problem(std::span<const std::string_view> values) {
  lookup_.clear();
  argv_[0].text.append_to(lookup_, values);
  const size_t program_length = lookup_.size();
  lookup_ += '\0';
  if (path_variable_) path_variable_->append_to(lookup_, values);
  if (found_.contains(lookup_)) return std::nullopt;
  constexpr size_t kMostRemembered = 256;
  if (found_.size() == kMostRemembered) found_.clear();
  std::optional<std::string> search_path;
  if (path_variable_) search_path = lookup_.substr(lookup_.find('=', program_length) + 1);
  auto problem = program_problem(lookup_.substr(0, program_length), workdir_, search_path);
  if (!problem) found_.insert(lookup_);
  return problem;
}

}  // namespace atmost
