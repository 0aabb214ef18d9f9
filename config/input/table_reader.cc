#include "config/input/table_reader.h"

#include <algorithm>
#include <filesystem>

#include "config/keys/keys.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

class PlainLines final : public TableReader {
 public:
  PlainLines(TextStream& text, const Expectation& expected) : text_(text) {
    columns_ = expected.options.columns;
    if (columns_.empty()) columns_ = {"line"};
    const bool lacks_columns =
        std::any_of(expected.used.begin(), expected.used.end(),
                    [&](const auto& name) { return name != fold_column(columns_[0]); });
    const std::string_view first = text.window().substr(0, text.window().find('\n'));
    if (columns_.size() > 1 || (lacks_columns && first.find_first_of(",;\t") != first.npos)) {
      text.refuse_at(text.line(),
                     "this is read as plain lines, whose one column is {{{}}}; if it is a table, "
                     "set format = \"csv\"",
                     excerpt(columns_[0]));
    }
  }

  bool next(InputRow& row) override {
    while (const auto line = text_.read_line()) {
      if (is_blank(*line)) continue;
      row.line = text_.line() - 1;
      // A mark in mid-file is left by joining files.
      row.values.assign(1, line->substr(line->starts_with("\xef\xbb\xbf") ? 3 : 0));
      return true;
    }
    return false;
  }

 private:
  TextStream& text_;
};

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
  const bool json = first.starts_with('{') || first.starts_with("[{") || first == "[";
  const bool wants_lines = expected.used == std::vector<std::string>{"line"};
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
  constexpr size_t kSniffedText = 4096;
  InputOptions& options = expected.options;
  if (!options.format && options.delimiter) options.format = Format::kCsv;
  if (!options.format) options.format = format_by_extension(path);
  text.prefetch(kSniffedText);
  const bool wants_lines = !options.format && expected.used == std::vector<std::string>{"line"};
  if (options.format != Format::kLines && options.format != Format::kJsonLines && !wants_lines) {
    expected.announced_delimiter = take_sep_line(text);
    if (expected.announced_delimiter && !options.format) options.format = Format::kCsv;
  }
  for (uint64_t i = 0; i < options.skip_rows.value_or(0); ++i) {
    if (!text.read_line()) refuse("{}: has fewer lines than `skip_rows` skips", text.origin());
  }
  text.prefetch(kSniffedText);
  if (!options.format) options.format = format_by_content(text, expected);
  if (options.format == Format::kLines) return std::make_unique<PlainLines>(text, expected);
  if (options.format == Format::kJsonLines) return open_json_lines(text, expected);
  return open_csv(text, expected);
}

}  // namespace atmost
