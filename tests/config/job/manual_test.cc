// The manual and the man page against job_settings.def.
#include <regex>
#include <set>
#include <sstream>

#include "config/job/job_settings.h"
#include "tests/config/job_folder.h"

namespace atmost {
namespace {

std::string page_text(const std::string& path) {
  std::stringstream text;
  text << std::ifstream(ATMOST_SOURCE_DIR "/" + path).rdbuf();
  return text.str();
}

std::string bare_name(const std::string& spelled) {
  return std::regex_replace(spelled, std::regex(R"([\[\]])"), "");
}

// The rows of each table whose first column is "setting", by the name in that column. A row such
// as `http.url` belongs to a table setting, and counts as a row of that.
std::map<std::string, std::string> manual_rows() {
  std::map<std::string, std::string> rows;
  const std::regex first_cell(R"(^\| `([^`.]+))");
  for (const auto& page :
       std::filesystem::recursive_directory_iterator(ATMOST_SOURCE_DIR "/docs")) {
    const std::string name = page.path().filename();
    if (name != "job-files.md" && name != "input-files.md") continue;
    std::ifstream text(page.path());
    bool in_table = false;
    std::smatch found;
    for (std::string line; std::getline(text, line);) {
      in_table = line.starts_with("| setting |") || (in_table && line.starts_with('|'));
      if (in_table && std::regex_search(line, found, first_cell)) rows[bare_name(found[1])] += line;
    }
  }
  return rows;
}

TEST(Manual, HasARowForEachSettingAndNoOther) {
  Words names;
  for (const auto& row : manual_rows()) names.push_back(row.first);
  EXPECT_THAT(names, testing::UnorderedElementsAreArray(job_setting_names()));
}

TEST(Manual, GivesEachChoiceAndDefault) {
  auto rows = manual_rows();
  const JobSpec defaults;
  const std::regex value(R"("[^"]*"|\d+)");
  visit_stored_settings([&]<class Type>(const Declared<Type>& declared) {
    using Value = typename Type::Value;
    const std::string& row = rows[declared.name];
    const Value& initial = defaults.*declared.member;
    const std::string last_cell = row.substr(std::min(row.rfind(" | "), row.size()));
    if constexpr (std::is_enum_v<Value>) {
      const Words choices = choice_names(initial);
      for (const std::string& choice : choices) EXPECT_THAT(row, HasSubstr('"' + choice + '"'));
      EXPECT_THAT(last_cell, HasSubstr(choices[static_cast<size_t>(initial)]));
    } else if constexpr (std::is_integral_v<Value> || std::is_base_of_v<setting_type::Time, Type> ||
                         std::is_same_v<Type, setting_type::Name>) {
      if (initial == Value{}) return;
      std::vector<Value> given;
      for (std::sregex_iterator it(last_cell.begin(), last_cell.end(), value), end; it != end;
           ++it) {
        given.push_back(Type::read(parse_settings("x = " + it->str(), "manual").items[0]));
      }
      EXPECT_THAT(given, testing::Contains(initial)) << row;
    }
  });
}

TEST(ManPage, NamesEachSettingAndNoOther) {
  std::set<std::string> names;
  const std::regex bold(R"(\*([^*]+)\*)");
  std::istringstream page(page_text("systemd/man/atmost-job.5.scd"));
  // An entry is a line of bold names, followed by an indented one.
  for (std::string line, before; std::getline(page, line); before = line) {
    if (!before.starts_with('*') || !line.starts_with('\t')) continue;
    for (std::sregex_iterator it(before.begin(), before.end(), bold), end; it != end; ++it) {
      names.insert(bare_name((*it)[1]));
    }
  }
  EXPECT_THAT(names, testing::UnorderedElementsAreArray(job_setting_names()));
}

}  // namespace
}  // namespace atmost
