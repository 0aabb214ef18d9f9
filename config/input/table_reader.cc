#include "config/input/table_reader.h"

#include <algorithm>
#include <filesystem>

#include "config/keys/keys.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

std::optional<Format> format_by_extension(const std::string& path) {
  const std::string extension = fold_case(std::filesystem::path(path).extension().string());
  if (extension == ".csv") return Format::kCsv;
  if (extension == ".tsv" || extension == ".tab") return Format::kTsv;
  if (extension == ".jsonl" || extension == ".ndjson" || extension == ".json") {
    return Format::kJsonLines;
  }
  if (extension == ".txt") return Format::kLines;
  return std::nullopt;
}

Format format_by_content(TextStream& text, const Expectation& expected) {
  const std::string_view start = trim(text.window());
  if (start.empty() && !text.last()) text.grow();  // refuses a binary file as what it is
  const std::string first = fold_column(start.substr(0, start.find_first_of("\r\n,;\t")));
  const bool wants_lines = expected.used == std::vector<std::string>{"line"};
  const bool json = first.starts_with('{') || first.starts_with("[{") || first == "[" ||
                    (!wants_lines && (first.starts_with("[ {") || first == "[]"));
  if (!expected.options.columns.empty()) return Format::kCsv;
  if (wants_lines && !json && first != "line") return Format::kLines;
  if (!wants_lines && json) return Format::kJsonLines;
  if (!wants_lines && (!expected.used.empty() || first.empty())) return Format::kCsv;
  text.refuse_at(text.line(),
                 "cannot tell what kind of input this is; set format = \"csv\", \"tsv\", "
                 "\"jsonl\" or \"lines\"");
}

// A spreadsheet hides this line, so `skip_rows` does not count it.
std::optional<char> take_sep_line(TextStream& text) {
  std::string_view first = text.window().substr(0, text.window().find_first_of("\r\n"));
  if (first.size() >= 7 && first[0] == '"' && first[6] == '"') first = first.substr(1, 5);
  if (first.size() < 5 || fold_case(first.substr(0, 4)) != "sep=") return std::nullopt;
  const char delimiter = first[4];
  if (!is_delimiter(delimiter) || first.find_first_not_of(delimiter, 4) != first.npos) {
    return std::nullopt;
  }
  text.read_line();
  return delimiter;
}

}  // namespace

std::unique_ptr<TableReader> open_table(TextStream& text, const std::string& path,
                                        Expectation expected) {
  InputOptions& options = expected.options;
  if (!options.format && options.delimiter) options.format = Format::kCsv;
  if (!options.format) options.format = format_by_extension(path);
  const bool wants_lines = !options.format && expected.used == std::vector<std::string>{"line"};
  if (options.format == Format::kLines || (wants_lines && options.columns.empty())) text.pass_nul();
  text.prefetch(kSniffedText);
  expected.nul_ended = text.window().substr(0, kSniffedText).find('\0') != std::string_view::npos;
  if (expected.nul_ended) options.format = Format::kLines;
  if (options.format != Format::kLines && options.format != Format::kJsonLines && !wants_lines) {
    expected.announced_delimiter = take_sep_line(text);
    if (expected.announced_delimiter && !options.format) options.format = Format::kCsv;
  }
  for (uint64_t i = 0; i < options.skip_rows.value_or(0); ++i) {
    const auto line = expected.nul_ended ? text.read_to_nul() : text.read_line();
    if (!line) refuse("{}: has fewer lines than `skip_rows` skips", text.origin());
    expected.last_skipped = *line;
  }
  text.prefetch(kSniffedText);
  if (!options.format) options.format = format_by_content(text, expected);
  if (options.format == Format::kLines) return open_plain_lines(text, expected);
  if (options.format == Format::kJsonLines) return open_json_lines(text, expected);
  return open_csv(text, expected);
}

}  // namespace atmost
