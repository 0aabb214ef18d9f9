#include "daemon/intake/job_draft.h"

#include <algorithm>
#include <utility>

#include "common/json_text.h"
#include "common/text.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// JSON's escapes are TOML's too.
std::string toml_text(std::string_view text) {
  std::string quoted;
  append_json_string(quoted, text);
  return quoted;
}

std::string toml_key(const std::string& name) {
  const auto bare = [](char c) { return is_letter(c) || is_digit(c) || c == '_' || c == '-'; };
  return std::all_of(name.begin(), name.end(), bare) ? name : toml_text(name);
}

std::string columns_comment(const InputProfile& profile) {
  constexpr size_t kWidth = 100;
  std::string text;
  std::string line = "# Columns:";
  for (const ColumnProfile& column : profile.columns) {
    const std::string word = " {" + printable(column.name) + "}";
    if (line.size() + word.size() > kWidth) text += std::exchange(line, "# ") + "\n";
    line += word;
  }
  return text + line + "\n";
}

std::string input_lines(const JobDraft& draft) {
  std::string text = fmt::format("input = {}\n", toml_text(draft.input));
  for (const Setting& setting : draft.input_settings.items) {
    const bool bare = setting.type == Setting::Type::kList || setting.name == "skip_rows";
    text += fmt::format("{} = {}\n", setting.name,
                        bare ? setting.string_value : toml_text(setting.string_value));
  }
  return text;
}

std::string key_lines(const ColumnProfile* key) {
  if (key == nullptr) {
    return "# No column would do as the key, so the whole row is, and an edited row is a new job.\n"
           "# Better, join the columns that tell the rows apart: key = \"{first}/{second}\"\n";
  }
  return fmt::format(
      "# A job's identity. This column differs in every row; make sure that nobody {} it.\n"
      "key = {}\n",
      key->counts_rows ? "renumbers" : "edits", toml_text("{" + key->name + "}"));
}

// The key, the amounts and the first few others, in the input's order.
std::vector<const ColumnProfile*> columns_to_pass(const InputProfile& profile) {
  constexpr size_t kMostOthers = 6;
  const ColumnProfile* key = profile.best_key();
  std::vector<const ColumnProfile*> passed;
  size_t others = 0;
  for (const ColumnProfile& column : profile.columns) {
    // In [http], a column named "file:..." would be read as a secret, and sent.
    const bool nameable =
        !column.name.empty() && column.name.find_first_of("{}:") == std::string::npos;
    if (!nameable || !column.filled || column.longest > 1024) continue;
    if (&column == key || column.holds_amounts() || ++others <= kMostOthers)
      passed.push_back(&column);
  }
  return passed;
}

std::string command_lines(const JobDraft& draft, const InputProfile& profile) {
  std::string words = toml_text(draft.program);
  for (const ColumnProfile* column : columns_to_pass(profile)) {
    words += ", " + toml_text("{" + column->name + "}");
  }
  return fmt::format(
      "# What to run for each row: put your own program and arguments here.\n"
      "command = [{}]\n"
      "# doubt_on = \"all\"  # if it can fail after its effect, as a script does whose curl times "
      "out\n\n",
      words);
}

std::string http_lines(const std::string& url, const InputProfile& profile) {
  const ColumnProfile* key = profile.best_key();
  std::string fields;
  std::string reference = "COLUMN";
  for (const ColumnProfile* column : columns_to_pass(profile)) {
    const bool number = column->holds_amounts() && column->numbers && column->json_numbers;
    fields += fmt::format("{} = {}\n", toml_key(column->name),
                          toml_text("{" + column->name + (number ? ":number}" : "}")));
    if (column == key) reference = column->name;
  }
  return fmt::format(
      "# results = {{ id = \"/id\" }}  # values of each response, for `atmost jobs`\n\n"
      "# One POST for each row. The token comes from the environment, and is never stored.\n"
      "[http]\nurl = {}\n"
      "headers = {{ Authorization = \"Bearer {{env:API_TOKEN}}\" }}\n\n"
      "# Its body: give the fields the names that your API expects.\n"
      "[http.json]\n{}\n"
      "# How `atmost reconcile` can ask whether a request in doubt was carried out.\n"
      "# [http.reconcile]\n# url = {}\n# done_if = \"/data/0\"\n\n",
      toml_text(url), fields,
      toml_text(url.substr(0, url.find('?')) + "?reference={" + reference + "}"));
}

std::string expect_lines(const InputProfile& profile) {
  constexpr size_t kMostChecks = 12;
  std::string sum, max, match, mark;
  size_t checks = 0;
  const auto add = [&](std::string& table, const ColumnProfile& column, const std::string& value) {
    table += (table.empty() ? "" : ", ") + toml_key(column.name) + " = " + toml_text(value);
    ++checks;
  };
  bool summed = false;
  for (const ColumnProfile& column : profile.columns) {
    if (checks >= kMostChecks) break;
    // One mark holds for all the columns, so the first decides.
    if (column.numbers && column.holds_amounts() && (!summed || mark == column.decimal_mark)) {
      summed = true;
      mark = column.decimal_mark;
      add(sum, column, column.sum.total().text());
      add(max, column, column.max.text());
    } else if (column.holds_codes()) {
      add(match, column,
          column.shortest == column.longest ? fmt::format("[0-9]{{{}}}", column.longest)
                                            : "[0-9]+");
    }
  }
  std::string text = fmt::format(
      "# Any miss refuses the whole input. These figures were taken from the input itself, so "
      "check\n"
      "# them against its source. Other settings go above the first table.\n"
      "[expect]\nrows = {}\n",
      profile.rows);
  if (!sum.empty()) text += fmt::format("sum = {{ {} }}\nmax = {{ {} }}\n", sum, max);
  if (!match.empty()) text += fmt::format("match = {{ {} }}\n", match);
  if (!mark.empty()) text += fmt::format("decimal_mark = \"{}\"\n", mark);
  return text;
}

}  // namespace

std::string job_file_text(const JobDraft& draft, const InputProfile& profile) {
  return fmt::format(
      "# Under one name, each key starts at most once.\n"
      "name = {}\n{}{}\n{}\n"
      "halt_streak = 5      # halt when this many jobs in a row fail or end in doubt\n"
      "vanished = \"refuse\"  # an input that lacks started keys and brings new ones\n\n{}{}",
      toml_text(draft.name), input_lines(draft), columns_comment(profile),
      key_lines(profile.best_key()),
      draft.url ? http_lines(*draft.url, profile) : command_lines(draft, profile),
      expect_lines(profile));
}

}  // namespace atmost
