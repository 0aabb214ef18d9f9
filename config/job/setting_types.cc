#include "config/job/setting_types.h"

#include <algorithm>
#include <set>

#include "common/error.h"
#include "common/text.h"
#include "config/keys/keys.h"
#include "config/text/decoder.h"
#include "config/text/unicode.h"
#include "config/text/units.h"

namespace atmost::setting_type {

std::string Text::problem(const Value& text) {
  return is_utf8(text) && text.find('\0') == std::string::npos ? "" : "must be UTF-8 without a NUL";
}

// Two spellings that look the same must not be two batches.
std::string Name::read(const Setting& setting) { return normalize_key(setting.text()); }

std::string Name::problem(const Value& name) {
  if (!name.empty() && name.size() <= kMaxNameBytes && is_utf8(name) && printable(name) == name &&
      normalize_key(name) == name && name[0] != '-') {
    return "";
  }
  return fmt::format("must be printable text of 1 to {} bytes that does not start with a dash",
                     kMaxNameBytes);
}

std::string KeyText::read(const Setting& setting) {
  if (is_blank(setting.text())) setting.refuse_as_not("a template such as \"{id}\", or left out");
  return setting.text();
}

std::string KeyText::problem(const Value& text) {
  return text.size() > kMaxKeyBytes / 8 ? "is too long" : Text::problem(text);
}

std::string Folder::problem(const Value& path) {
  return path.starts_with('/') ? Text::problem(path) : "must be an absolute path";
}

Argv::Value Argv::read(const Setting& setting) {
  if (setting.type == Setting::Type::kText) {
    setting.refuse_as_not(
        R"(a list with a string for each argument, such as ["./pay", "--to", "{iban}"])");
  }
  return setting.text_list();
}

std::string Argv::problem(const Value& argv) {
  if (!argv.empty() && argv[0].empty()) return "must start with a program";
  for (const std::string& argument : argv) {
    if (std::string wrong = Text::problem(argument); !wrong.empty()) return wrong;
    if (argument.size() > kMaxArgumentBytes) {
      return "has an argument that is longer than the limit of 128 KiB";
    }
  }
  return "";
}

Variables::Value Variables::read(const Setting& setting) {
  if (setting.type != Setting::Type::kTable) {
    setting.refuse_as_not("a table, such as { TO = \"{iban}\" }");
  }
  Value variables;
  for (const Setting& variable : setting.items) variables[variable.name] = variable.text();
  return variables;
}

uint32_t SyncWindow::read(const Setting& setting) {
  if (setting.string_value == "auto") return 0;
  if (setting.type != Setting::Type::kInteger) {
    setting.refuse_as_not("a number of jobs, without quotes, or \"auto\"");
  }
  return static_cast<uint32_t>(setting.integer(1, kMaxSyncWindow));
}

Rate::Value Rate::read(const Setting& setting) {
  const auto interval = parse_rate(setting.string_value);
  if (!interval)
    setting.refuse_as_not(R"(a number of starts in a time, such as "10/s" or "500/h")");
  return *interval;
}

Codes::Value Codes::read(const Setting& setting) {
  if (setting.type != Setting::Type::kList) setting.refuse_as_not("a list of codes, such as [75]");
  std::set<uint32_t> codes;
  for (const Setting& item : setting.items)
    codes.insert(static_cast<uint32_t>(item.integer(1, kMost)));
  return {codes.begin(), codes.end()};
}

std::string Codes::problem(const Value& codes) {
  return unless_in_range(std::is_sorted(codes.begin(), codes.end()) &&
                         (codes.empty() || (codes.front() >= 1 && codes.back() <= kMost)));
}

Codes::Value CodesOrAll::read(const Setting& setting) {
  if (setting.string_value == "all") return {kAll};
  if (setting.type != Setting::Type::kList)
    setting.refuse_as_not(R"(a list of codes, such as [28], or "all")");
  return Codes::read(setting);
}

std::string CodesOrAll::problem(const Value& codes) {
  return codes == Value{kAll} ? "" : Codes::problem(codes);
}

InputFormat::Value InputFormat::read(const Setting& setting) {
  constexpr Format kMeant[] = {Format::kCsv,      Format::kTsv,      Format::kJsonLines,
                               Format::kLines,    Format::kWorkbook, Format::kLines,
                               Format::kJsonLines};
  return kMeant[setting.choice({"csv", "tsv", "jsonl", "lines", "xlsx", "txt", "json"})];
}

Delimiter::Value Delimiter::read(const Setting& setting) {
  const std::string& given = setting.text();
  const std::string text = given == "tab" || given == "\\t" ? "\t" : given;
  if (text.size() != 1 || !is_delimiter(text[0])) {
    setting.refuse_as_not(R"(one ASCII character, such as ";" or "\t", and not a quote)");
  }
  return text[0];
}

std::string EncodingName::read(const Setting& setting) {
  if (!is_known_encoding(setting.text())) {
    setting.refuse_as_not(R"(a name from `iconv -l`, such as "utf-8" or "windows-1250")");
  }
  return setting.text();
}

// A number is a name too, such as 2026, and never a position: sheets get moved and deleted.
std::string SheetName::read(const Setting& setting) {
  if (setting.type == Setting::Type::kInteger) return std::to_string(setting.integer_value);
  if (is_blank(setting.text())) setting.refuse_as_not("the name on a sheet's tab");
  return setting.text();
}

ColumnNames::Value ColumnNames::read(const Setting& setting) {
  std::vector<std::string> names = setting.text_list();
  std::set<std::string> seen;
  for (std::string& name : names) {
    if (is_blank(name) || name.size() > kMaxColumnNameBytes || names.size() > kMaxColumns) {
      setting.refuse_as_not(
          fmt::format("at most {} names, of 1 to {} bytes each", kMaxColumns, kMaxColumnNameBytes));
    }
    name = std::string(trim(name));
    if (!seen.insert(fold_column(name)).second) {
      refuse("{}duplicate column `{}`; rename one", setting.where(), excerpt(name));
    }
  }
  return names;
}

}  // namespace atmost::setting_type
