#include "config/job/script.h"

#include <algorithm>
#include <cstdlib>

#include "common/error.h"
#include "config/job/interpreters.h"
#include "config/keys/keys.h"
#include "config/text/limits.h"
#include "config/text/nearest_name.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

bool is_word_character(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

std::string variable_for(std::string_view column) {
  std::string name;
  for (const char c : column.substr(0, 40)) {
    name += is_letter(c) ? static_cast<char>(c & ~0x20) : is_digit(c) ? c : '_';
  }
  // Suggesting PATH for a column called "path" would break the script.
  const bool taken = name == "PATH" || name == "HOME" || name == "USER" || name == "LANG";
  return taken || !is_letter(name[0]) ? "ROW_" + name : name;
}

// Whether ${name} would be empty: nothing sets it, and the script never mentions it otherwise.
bool is_unset(const std::string& name, std::string_view script,
              const std::map<std::string, std::string>& env) {
  if (env.contains(name) || std::getenv(name.c_str()) != nullptr) return false;
  for (size_t at = script.find(name); at != script.npos; at = script.find(name, at + 1)) {
    const size_t end = at + name.size();
    const bool whole = (at == 0 || !is_word_character(script[at - 1])) &&
                       (end == script.size() || !is_word_character(script[end]));
    if (whole && (at == 0 || (script[at - 1] != '{' && script[at - 1] != '-'))) return false;
  }
  return true;
}

// The column that `name` spells, or misspells by one letter.
const std::string* column_meant(std::string_view name, const ColumnIndex& columns) {
  if (const size_t* column = columns.find(name)) return &columns.names()[*column];
  const bool awk = name == "print" || name == "next" || name == "exit";
  if (awk || name.size() < 4 || !std::all_of(name.begin(), name.end(), is_word_character)) {
    return nullptr;
  }
  for (const std::string& column : columns.names()) {
    if (edit_distance(fold_column(name), fold_column(column)) <= 1) return &column;
  }
  return nullptr;
}

[[noreturn]] void refuse_placeholder(std::string_view written, const std::string& column,
                                     std::string_view variable, std::string_view where) {
  std::string remedy = fmt::format("stdin = \"{{{}}}\" and read it there", excerpt(column));
  if (variable != kRemoteScript) {
    std::string use(variable);
    use.replace(use.find('@'), 1, variable_for(column));
    remedy = fmt::format("env = {{ {} = \"{{{}}}\" }} and write {} in the script",
                         variable_for(column), excerpt(column), use);
  }
  refuse("{}{{{}}} is inside a script, where a value could run as code; set {}", where,
         excerpt(written), remedy);
}

// Calls `single` with the offset of each { that is not doubled, and returns the script to run.
template <class Visitor>
std::string walk_braces(std::string_view script, Visitor single) {
  std::string text;
  std::vector<bool> open_is_doubled;
  for (size_t i = 0; i < script.size(); ++i) {
    const char c = script[i];
    text += c;
    if (c != '{' && c != '}') continue;
    bool doubled = i + 1 < script.size() && script[i + 1] == c;
    if (c == '{') {
      open_is_doubled.push_back(doubled);
      if (!doubled) single(i);
    } else if (!open_is_doubled.empty()) {
      doubled = doubled && open_is_doubled.back();
      open_is_doubled.pop_back();
    }
    if (doubled) ++i;
  }
  return text;
}

}  // namespace

std::string script_text(std::string_view script) {
  return walk_braces(script, [](size_t) {});
}

void check_script(std::string_view script, std::string_view variable, const ColumnIndex& columns,
                  const std::map<std::string, std::string>& env, std::string_view where) {
  walk_braces(script, [&](size_t open) {
    const size_t close = script.find_first_of("{}", open + 1);
    if (close == script.npos || script[close] != '}' || close - open > kMaxColumnNameBytes) return;
    const std::string name(script.substr(open + 1, close - open - 1));
    const std::string_view before = script.substr(0, open);
    if (before.ends_with("$ENV") || before.ends_with('%')) return;  // Perl's and curl's own
    if (before.ends_with('$')) {
      const auto& names = columns.names();
      const bool column = std::find(names.begin(), names.end(), name) != names.end();
      const bool positional = std::all_of(name.begin(), name.end(), is_digit);
      if (!column || positional || !is_unset(name, script, env)) return;
    }
    if (const std::string* column = column_meant(name, columns)) {
      refuse_placeholder(name, *column, variable, where);
    }
  });
}

}  // namespace atmost
