// A libFuzzer target for each parser in config/, chosen by ATMOST_FUZZ_TARGET. Any input may be
// refused; none may crash, hang or break the checks here.
#include <nlohmann/json.hpp>

#include <cstdlib>
#include <map>

#include "config/input/key_maker.h"
#include "config/input/sheet_reader.h"
#include "config/input/table_reader.h"
#include "config/job/job_file.h"
#include "config/job/key_template.h"
#include "config/job/script.h"
#include "config/job/spec_templates.h"
#include "config/keys/keys.h"
#include "config/keys/lookalikes.h"
#include "config/text/json_object.h"
#include "config/text/unicode.h"
#include "config/text/units.h"
#include "tests/config/parts_in_text.h"

namespace atmost {
namespace {

ByteSource source_of(std::string_view bytes, size_t piece) {
  return [bytes, piece](char* buffer, size_t size) mutable {
    const size_t got = bytes.copy(buffer, std::min(size, piece));
    bytes.remove_prefix(got);
    return got;
  };
}

std::string every_value(TableReader& table) {
  std::string all;
  KeyMaker keys(std::nullopt, table.columns());
  for (InputRow row; table.next(row);) {
    ATMOST_CHECK(row.values.size() == table.columns().size());
    ATMOST_CHECK(is_utf8(keys.make(row.values)));
    for (const std::string_view value : row.values) {
      ATMOST_CHECK(is_utf8(value) && value.find('\0') == value.npos);
      (all += value) += '\0';
    }
  }
  return all;
}

// Nothing if the input is refused.
std::optional<std::string> read_all(std::string_view bytes, const std::string& name,
                                    const Expectation& expected, size_t piece) {
  try {
    TextStream text(source_of(bytes, piece), name, Decoder("", ""));
    return every_value(*open_table(text, name, expected));
  } catch (const Error&) {
    return std::nullopt;
  }
}

// The length of the input picks the job file.
Expectation expectation_for(std::string_view bytes) {
  Expectation expected;
  if (bytes.size() % 2 == 0) expected = {.used = {"id"}, .has_key = true, .key_columns = {"id"}};
  if (bytes.size() % 4 == 0) expected.used = {"amount", "id"};
  if (bytes.size() % 7 == 0) expected.options.columns = {"id", "note", "amount"};
  if (bytes.size() % 5 == 0) expected.options.skip_rows = 1;
  return expected;
}

void fuzz_table(std::string_view bytes, const std::string& name) {
  const Expectation expected = expectation_for(bytes);
  ATMOST_CHECK(read_all(bytes, name, expected, SIZE_MAX) == read_all(bytes, name, expected, 7));
}

// Few changes to an archive get past its checksums, so the parts are also fuzzed as text.
void fuzz_workbook(std::string_view bytes, bool zipped) {
  auto package = zipped ? open_zip(source_of(bytes, SIZE_MAX), "in.xlsx")
                        : std::make_unique<PartsInText>(bytes);
  every_value(*open_sheet(std::move(package), expectation_for(bytes)));
}

// The library is the judge, except for what it cannot represent and what a row cannot hold.
void fuzz_json(std::string_view line) {
  if (!is_utf8(line) || line.find_first_of("\r\n\0", 0, 3) != line.npos || trim(line) != line)
    return;
  JsonObject object;
  const bool accepted = object.parse(line);
  nlohmann::json judged;
  try {
    judged = nlohmann::json::parse(line);
  } catch (const nlohmann::json::out_of_range&) {
    return;
  } catch (const nlohmann::json::parse_error&) {
    judged = nullptr;
  }
  const auto says = [&](const char* word) { return object.problem().find(word) != line.npos; };
  if (!accepted && (says("limit") || says("NUL"))) return;
  ATMOST_CHECK(accepted == judged.is_object());
  if (!accepted) return;
  std::map<std::string, std::string_view> members;
  for (const auto& member : object.members()) members[std::string(member.name)] = member.value;
  ATMOST_CHECK(members.size() == judged.size());
  for (const auto& [name, text] : members) {
    const nlohmann::json& value = judged.at(name);
    if (value.is_string() || value.is_null()) {
      ATMOST_CHECK(text == (value.is_null() ? "" : value.get<std::string>()));
    } else {
      ATMOST_CHECK(nlohmann::json::parse(text) == value);
    }
  }
}

void check_storable(const JobSpec& spec) {
  std::optional<JobSpec> again;
  try {
    again = parse_spec(serialize_spec(spec));
  } catch (const Error&) {
    again.reset();
  }
  ATMOST_CHECK(again == spec);
  SpecTemplates(spec, {}).bind(ColumnIndex({"id", "amount"}), spec);
}

void fuzz_units(std::string_view text) {
  ATMOST_CHECK(parse_duration(text).value_or(std::chrono::nanoseconds(0)).count() >= 0);
  ATMOST_CHECK(parse_rate(text).value_or(std::chrono::nanoseconds(1)).count() > 0);
  ATMOST_CHECK(parse_size(text).value_or(0) <= uint64_t{1} << 62);
}

void fuzz_template(std::string_view text) {
  ATMOST_CHECK(script_text(text).size() <= text.size());
  if (!is_utf8(text) || Template::parse(text, "").placeholders().empty()) return;
  ATMOST_CHECK(counted_row(text, counted_key(text, 120)) == 120U);
}

void fuzz_keys(std::string_view text) {
  const std::string key = normalize_key(text);
  ATMOST_CHECK(normalize_key(key) == key);
  Lookalikes lookalikes;
  const size_t bar = std::min(key.find('|'), key.size());
  const std::string_view whole = key;
  const std::string_view values[] = {whole.substr(0, bar), whole.substr(bar)};
  lookalikes.add(values, 7);
  lookalikes.seal();
  ATMOST_CHECK(lookalikes.find(values) == 7U);
}

void run_target(std::string_view target, std::string_view bytes) {
  if (target == "csv") return fuzz_table(bytes, "in.csv");
  if (target == "jsonl") return fuzz_table(bytes, "in.jsonl");
  if (target == "lines") return fuzz_table(bytes, "in.txt");
  if (target == "stdin") return fuzz_table(bytes, "-");
  if (target == "array") return fuzz_table("[" + std::string(bytes), "in.json");
  if (target == "xlsx" || target == "sheet") return fuzz_workbook(bytes, target == "xlsx");
  if (target == "json") return fuzz_json(bytes);
  if (target == "job") return check_storable(parse_job_file(bytes, "/job.toml").spec);
  if (target == "spec") return check_storable(parse_spec(bytes));
  if (target == "units") return fuzz_units(bytes);
  if (target == "template") return fuzz_template(bytes);
  ATMOST_CHECK(target == "keys");
  fuzz_keys(bytes);
}

}  // namespace
}  // namespace atmost

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const char* const target = std::getenv("ATMOST_FUZZ_TARGET");
  ATMOST_CHECK(target != nullptr);
  try {
    atmost::run_target(target, {reinterpret_cast<const char*>(data), size});
  } catch (const atmost::Error&) {
    // Refusing is a correct answer.
  }
  return 0;
}
